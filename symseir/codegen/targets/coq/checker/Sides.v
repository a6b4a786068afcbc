(** A region whose sides are linear is kept if each side obeys a law. *)

Require Import Arith Reals List Lra Lia.
Require Import Butcher Sums ShuOsher Gronwall Keeps.

Fixpoint total (weights : list (nat * ℝ)) (u : state) :=
  match weights with nil => 0 | (x, w) :: rest => w * u x + total rest u end.

(** total ≤ top. Its slope is at most rate·(top − total), or else source + rate·total. *)
Inductive law := Decay (rate : ℝ) | Growth (source rate exponent : ℝ).
Record side := Side { weights_of : list (nat * ℝ); top_of : ℝ; law_of : law }.

Definition every (P : side -> Prop) sides := conjunction (map P sides).
Definition within sides u := every (fun s => total (weights_of s) u <= top_of s) sides.

Lemma every_spec P sides : every P sides <-> forall s, In s sides -> P s.
Proof.
  unfold every. induction sides as [|a rest IH]; simpl; [tauto|]. rewrite IH.
  split; [intros [H H'] s [<-|L]|]; auto.
Qed.

Lemma total_linear ws a b u v :
  total ws (fun x => a * u x + b * v x) = a * total ws u + b * total ws v.
Proof. induction ws as [|[x w] rest IH]; simpl; [|rewrite IH]; ring. Qed.

Lemma total_of_a_stage ws (U u : state) τ n (a : nat -> ℝ) (G : nat -> state) :
  (forall x, U x = u x + τ * (∑ j < n, a j * G j x)) ->
  total ws U = total ws u + τ * (∑ j < n, a j * total ws (G j)).
Proof.
  intros H. induction ws as [|[x w] rest IH]; simpl; [rewrite sum_zero by (intros; ring); ring|].
  rewrite IH, H, (sum_ext n (fun j => a j * (w * G j x + total rest (G j)))
    (fun j => w * (a j * G j x) + a j * total rest (G j))), sum_plus, sum_times by (intros; ring).
  ring.
Qed.

Lemma exp_rises x y : x <= y -> exp x <= exp y.
Proof. intros [L| ->]; [now apply Rlt_le, exp_increasing|lra]. Qed.

Section Sides.
  (** With `is_timed`, runs end at t_end, and no stage looks further ahead than κ steps. *)
  Variables (sides : list side) (F : ℝ -> state -> state) (defined : ℝ -> state -> Prop).
  Variables (start : state) (highest κ t_end : ℝ) (is_timed : Prop).

  Definition of_constants s := let n := total (weights_of s) start in
    match law_of s with
    | Decay r => n <= top_of s /\ r <= highest
    | Growth a b e => is_timed /\ 0 <= t_end /\ 0 <= n /\ 0 <= a /\ 0 <= b /\ b * (κ * t_end) <= e /\
                      (n + a * (κ * t_end)) * exp e <= top_of s
    end.

  Definition obeys t u s := let n := total (weights_of s) u in
    total (weights_of s) (F t u) <=
    match law_of s with Decay r => r * (top_of s - n) | Growth a b _ => a + b * n end.

  Variables (𝒦 : nat -> nat -> ℝ) (C : ℝ) (allowed : ℝ -> ℝ -> Prop).
  Hypothesis Hssp : is_ssp 𝒦 C.
  Hypothesis Hκ : 1 <= κ.
  Hypothesis Hmoments : is_timed -> forall k i, moment 𝒦 k i <= κ ^ k.
  Hypothesis Hallowed : forall t τ, allowed t τ -> τ * highest <= C /\ (is_timed -> t + τ <= t_end).
  Hypothesis Hconstants : every of_constants sides.
  Hypothesis Hlaws : forall t u, 0 <= t -> (is_timed -> t <= κ * t_end) ->
    within sides u -> defined t u -> every (obeys t u) sides.

  Definition reach s t := match law_of s with
    | Decay _ => top_of s
    | Growth a b _ => (total (weights_of s) start + a * (κ * t)) * exp (b * (κ * t))
    end.
  Definition by_the_time t u := forall s, In s sides -> total (weights_of s) u <= reach s t.

  Lemma by_the_time_within t u : 0 <= t -> (is_timed -> t <= t_end) -> by_the_time t u ->
    within sides u.
  Proof.
    intros Ht Hend H. apply every_spec. intros s L. specialize (H s L). unfold reach in H.
    pose proof (proj1 (every_spec _ _) Hconstants s L) as Hs. unfold of_constants in Hs.
    destruct (law_of s) as [r|a b e]; [exact H|]. destruct Hs as (T & _ & Hn & Ha & Hb & He & Htop).
    specialize (Hend T). assert (0 <= κ * t <= κ * t_end) by nra.
    eapply Rle_trans; [exact H|]. eapply Rle_trans; [|exact Htop].
    apply Rmult_le_compat; [nra|apply Rlt_le, exp_pos|nra|apply exp_rises; nra].
  Qed.

  Lemma one_step t τ u U i : 0 <= t -> by_the_time t u -> is_stage 𝒦 F allowed defined t τ u U i ->
    by_the_time (t + τ) (U i).
  Proof.
    intros Ht Hu (Hτ & Hstep & Hbutcher & Hdefined). destruct Hssp as [α form].
    destruct (Hallowed _ _ Hstep) as [Hshort Hend]. pose proof (C_positive _ _ _ form) as HC.
    assert (Hc : is_timed -> forall j, stage_time 𝒦 j <= κ).
    { intros T j. specialize (Hmoments T 1%nat j). simpl in Hmoments. unfold stage_time.
      rewrite (sum_ext j _ (fun k => 𝒦 j k * 1)) by (intros; ring). lra. }
    revert Hdefined. induction_on_stages i IH. intros Hdefined s L.
    assert (Hobeys : forall j, (j < i)%nat -> obeys (t + stage_time 𝒦 j * τ) (U j) s).
    { intros j Lj. pose proof (stage_time_nonneg form j).
      refine (proj1 (every_spec _ _) (Hlaws _ _ _ _ _ (Hdefined j Lj)) s L); [nra| |].
      - intros T. specialize (Hc T j). specialize (Hend T). nra.
      - apply (by_the_time_within (t + τ)); [lra|auto|]. apply IH; auto. intros. apply Hdefined. lia. }
    pose proof (proj1 (every_spec _ _) Hconstants s L) as Hs. specialize (Hu s L).
    unfold of_constants, obeys, reach in *. set (n := total (weights_of s)) in *.
    destruct (law_of s) as [r|a b e].
    - apply (canonical_form_is_butcher_form form) in Hbutcher.
      refine (stages_keep_a_moving_convex_set form (fun _ v => n v <= top_of s) F t τ u U 0 i
        _ Hbutcher Hu _ i (le_n i)).
      + intros w ? v ? v' Hw Hv Hv'. unfold n. rewrite total_linear. fold n. nra.
      + intros j Lj Hj. specialize (Hobeys j Lj). cbv beta zeta in *.
        assert (E : n (euler (τ / C) (F (t + stage_time 𝒦 j * τ)) (U j))
                    = 1 * n (U j) + τ / C * n (F (t + stage_time 𝒦 j * τ) (U j))).
        { unfold n. rewrite <- total_linear. f_equal. unfold euler.
          apply FunctionalExtensionality.functional_extensionality. intros. ring. }
        rewrite E. assert (Hh : 0 < τ / C) by now apply Rdiv_lt_0_compat.
        assert (τ = τ / C * C) by (field; lra). generalize dependent (τ / C). intros h _ Hh ->.
        assert (h * highest <= 1) by nra. assert (h * r <= 1) by nra.
        assert (0 <= (1 - h * r) * (top_of s - n (U j))) by (apply Rmult_le_pos; lra). nra.
    - destruct Hs as (T & _ & Hn & Ha & Hb & _). cbv zeta in *.
      assert (Hκt : 0 <= κ * t) by nra.
      assert (1 <= exp (b * (κ * t))) by (rewrite <- exp_0; apply exp_rises; nra).
      set (W := (n start + a * (κ * (t + τ))) * exp (b * (κ * t))).
      replace (b * (κ * (t + τ))) with (b * (κ * t) + κ * (τ * b)) by ring.
      rewrite exp_plus, <- Rmult_assoc. fold W. assert (0 <= a * (κ * τ)) by (apply Rmult_le_pos; nra).
      apply (discrete_gronwall 𝒦 κ (τ * b) W (fun j => n (U j)) i);
        [apply (𝒦_nonneg form)|lra|nra|apply Rmult_le_pos; nra|auto|].
      intros k Lk. unfold n at 1.
      rewrite (total_of_a_stage _ _ _ _ _ _ (fun j => F (t + stage_time 𝒦 j * τ) (U j))
        (Hbutcher k)). fold n.
      assert (Hsum : ∑ j < k, 𝒦 k j * n (F (t + stage_time 𝒦 j * τ) (U j))
                     <= a * stage_time 𝒦 k + b * (∑ j < k, 𝒦 k j * n (U j))).
      { unfold stage_time at 2. rewrite <- !sum_times, <- sum_plus. apply sum_le. intros j Lj.
        pose proof (𝒦_nonneg form k j). specialize (Hobeys j ltac:(lia)). nra. }
      specialize (Hc T k). assert (Hak : a * stage_time 𝒦 k <= a * κ) by nra.
      apply (Rmult_le_compat_l τ) in Hsum, Hak; try lra.
      assert (a * (κ * τ) <= a * (κ * τ) * exp (b * (κ * t))) by nra. unfold W. lra.
  Qed.

  Theorem sides_are_kept (region : state -> Prop) :
    (forall u, within sides u -> region u) -> keeps 𝒦 F allowed defined start region.
  Proof.
    intros Hregion.
    assert (Hstart : by_the_time 0 start).
    { intros s L. pose proof (proj1 (every_spec _ _) Hconstants s L) as Hs.
      unfold of_constants, reach in *. destruct (law_of s); [tauto|].
      rewrite !Rmult_0_r, exp_0. lra. }
    split.
    - apply Hregion, every_spec. intros s L. specialize (Hstart s L).
      pose proof (proj1 (every_spec _ _) Hconstants s L) as Hs.
      unfold of_constants, reach in *. destruct (law_of s) as [r|a b e]; [exact Hstart|].
      destruct Hs as (_ & Hend & Hn & Ha & Hb & He & Htop). assert (0 <= κ * t_end) by nra.
      assert (1 <= exp e) by (rewrite <- exp_0; apply exp_rises; nra).
      assert (0 <= a * (κ * t_end)) by nra. nra.
    - intros m t u Hreached. assert (0 <= t /\ by_the_time t u) as [Ht Hu].
      { induction Hreached as [|t τ u U _ [Ht Hu] Hstage]; [split; [lra|auto]|].
        split; [destruct Hstage; lra|now apply (one_step t τ u)]. }
      intros τ U i Hstage. apply Hregion, (by_the_time_within (t + τ)).
      + destruct Hstage. lra.
      + destruct Hstage as (_ & Hstep & _). apply (Hallowed _ _ Hstep).
      + now apply (one_step t τ u).
  Qed.
End Sides.

Lemma short_step τ C r : 0 < r -> τ <= C * / r -> τ * r <= C.
Proof. intros Hr H. apply (Rmult_le_compat_r r) in H; [|lra]. field_simplify in H; lra. Qed.
