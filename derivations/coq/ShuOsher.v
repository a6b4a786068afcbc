(** The canonical Shu–Osher form, for any number of stages and any equations. *)

Require Import Arith Reals Lra Lia FunctionalExtensionality.
Require Import Butcher Sums.

Definition euler (h : ℝ) (F : state -> state) (u : state) : state := fun x => u x + h * F u x.

(** α is the canonical form of the explicit method 𝒦, and is convex: α (I + C𝒦) = C𝒦. *)
Record canonical (𝒦 : nat -> nat -> ℝ) (C : ℝ) (α : nat -> nat -> ℝ) : Prop := {
  is_explicit : forall i j, (i <= j)%nat -> 𝒦 i j = 0;
  C_positive : 0 < C;
  α_nonneg : forall i j, (j < i)%nat -> 0 <= α i j;
  v_nonneg : forall i, sum i (α i) <= 1;
  α_identity : forall i j, (j < i)%nat -> α i j + C * (∑ k < i, α i k * 𝒦 k j) = C * 𝒦 i j
}.

Definition shu_osher_step 𝒦 C α (F : ℝ -> state -> state) t τ (u : state) (U : nat -> state) :=
  forall i x, U i x = (1 - sum i (α i)) * u x
                    + ∑ j < i, α i j * euler (τ / C) (F (t + stage_time 𝒦 j * τ)) (U j) x.

(** Every step has stages, so that a theorem about all of them says something. *)
Definition stages 𝒦 (F : ℝ -> state -> state) t τ (u : state) : nat -> state :=
  recursion u (fun i U x => u x + τ * (∑ j < i, 𝒦 i j * F (t + stage_time 𝒦 j * τ) (U j) x)).

Theorem stages_exist 𝒦 F t τ u : butcher_step 𝒦 F t τ u (stages 𝒦 F t τ u).
Proof.
  intros i x. unfold stages at 1. rewrite recursion_equation; [reflexivity|].
  intros k X Y H. extensionality y. do 2 f_equal. apply sum_ext. intros j L. now rewrite H.
Qed.

(** A set of states may move with time. Then it must be convex in time and state together. *)
Definition convex (P : ℝ -> state -> Prop) := forall a s u s' u',
  0 <= a <= 1 -> P s u -> P s' u' ->
  P (a * s + (1 - a) * s') (fun x => a * u x + (1 - a) * u' x).

Lemma same_point (P : ℝ -> state -> Prop) s u s' u' :
  P s u -> s = s' -> (forall x, u x = u' x) -> P s' u'.
Proof. intros H <- E. now rewrite <- (functional_extensionality u u' E). Qed.

(** The last point is merged into the first, which leaves one point fewer. *)
Lemma convex_sum P w T W n : convex P ->
  (forall j, (j < n)%nat -> 0 <= w j /\ P (T j) (W j)) -> sum n w <= 1 ->
  forall s u, P s u -> P ((1 - sum n w) * s + ∑ j < n, w j * T j)
                         (fun x => (1 - sum n w) * u x + ∑ j < n, w j * W j x).
Proof.
  intros Hconvex. induction n; simpl; intros H Hsum s u Hu.
  { apply (same_point P s u); auto; intros; ring. }
  destruct (H n) as [Hw Hlast]; [lia|].
  assert (exists a, 0 <= a <= 1 /\ w n = a * (1 - sum n w)) as (a & Ha & E).
  { destruct (Req_dec (w n) 0); [exists 0; lra|]. exists (w n / (1 - sum n w)).
    assert (w n = w n / (1 - sum n w) * (1 - sum n w)) by (field; lra). nra. }
  eapply same_point; [apply IHn; [auto|lra|apply (Hconvex a _ _ _ _ Ha Hlast Hu)]|..];
    intros; simpl; rewrite E; ring.
Qed.

Section Canonical.
  Context {𝒦 C α} (form : canonical 𝒦 C α).
  Notation c := (stage_time 𝒦).

  (** The identity of the form, applied to a vector g. *)
  Lemma row_of_𝒦 i g :
    ∑ j < i, 𝒦 i j * g j = ∑ j < i, α i j * ((∑ k < j, 𝒦 j k * g k) + g j / C).
  Proof.
    destruct form as [Hexplicit HC _ _ Hidentity].
    transitivity (∑ j < i, ((∑ k < i, α i j * (𝒦 j k * g k)) + α i j * (g j / C))).
    - rewrite sum_plus, sum_swap, <- sum_plus. apply sum_ext. intros j L.
      rewrite (sum_ext _ _ (fun k => g j * (α i k * 𝒦 k j))), sum_times by (intros; ring).
      apply (Rmult_eq_reg_l C); [|lra]. rewrite <- Rmult_assoc, <- Hidentity by auto. field. lra.
    - apply sum_ext. intros j L. rewrite sum_times, (sum_longer j i); [ring|lia|].
      intros k Lk. rewrite Hexplicit by auto. ring.
  Qed.

  Lemma stage_time_equation i : c i = ∑ j < i, α i j * (c j + / C).
  Proof.
    assert (E : forall k, c k = ∑ j < k, 𝒦 k j * 1) by (intros; apply sum_ext; intros; ring).
    rewrite E, row_of_𝒦. apply sum_ext. intros j _. rewrite <- E. unfold Rdiv. ring.
  Qed.

  Lemma 𝒦_nonneg i j : 0 <= 𝒦 i j.
  Proof.
    destruct form as [Hexplicit HC Hα _ Hidentity]. induction_on_stages i IH.
    destruct (le_lt_dec i j) as [L|L]; [rewrite Hexplicit; auto; lra|].
    assert (0 <= ∑ k < i, α i k * 𝒦 k j) by (apply sum_nonneg; auto using Rmult_le_pos).
    specialize (Hidentity i j L). specialize (Hα i j L). nra.
  Qed.

  Lemma stage_time_nonneg i : 0 <= c i.
  Proof. apply sum_nonneg. auto using 𝒦_nonneg. Qed.

  Theorem canonical_form_is_butcher_form F t τ u U :
    shu_osher_step 𝒦 C α F t τ u U <-> butcher_step 𝒦 F t τ u U.
  Proof.
    set (slope x j := F (t + c j * τ) (U j) x).
    assert (E : forall i x,
      (forall j, (j < i)%nat -> U j x = u x + τ * (∑ k < j, 𝒦 j k * slope x k)) ->
      (1 - sum i (α i)) * u x + ∑ j < i, α i j * (U j x + τ / C * slope x j)
      = u x + τ * (∑ j < i, 𝒦 i j * slope x j)).
    { intros i x H. rewrite row_of_𝒦.
      rewrite (sum_ext i (fun j => α i j * (U j x + _))
        (fun j => u x * α i j + τ * (α i j * ((∑ k < j, 𝒦 j k * slope x k) + slope x j / C)))).
      - rewrite sum_plus, !sum_times. change (fun j => α i j) with (α i). ring.
      - intros j L. rewrite H by auto. unfold Rdiv. ring. }
    split; intros H i x.
    - induction_on_stages i IH. rewrite H. now apply E.
    - rewrite H. symmetry. apply E. intros. apply H.
  Qed.

  (** The set is read at the time s + c·τ. Only the Euler steps that are taken must keep it. *)
  Theorem stages_keep_a_moving_convex_set P F t τ u U s m :
    convex P -> shu_osher_step 𝒦 C α F t τ u U -> P s u ->
    (forall j, (j < m)%nat -> P (s + c j * τ) (U j) ->
       P (s + c j * τ + τ / C) (euler (τ / C) (F (t + c j * τ)) (U j))) ->
    forall i, (i <= m)%nat -> P (s + c i * τ) (U i).
  Proof.
    intros Hconvex Hstep Hu Heuler i. induction_on_stages i IH. intros L.
    eapply same_point; [|shelve|intros x; symmetry; apply Hstep].
    apply (convex_sum P (α i) (fun j => s + c j * τ + τ / C)); [auto| |apply form|apply Hu].
    intros j Lj. split; [now apply form|]. apply Heuler, IH; lia.
    Unshelve. rewrite (stage_time_equation i).
    rewrite (sum_ext i (fun j => α i j * (s + _ + _))
      (fun j => s * α i j + τ * (α i j * (c j + / C)))) by (intros; unfold Rdiv; ring).
    rewrite sum_plus, !sum_times. change (fun j => α i j) with (α i). ring.
  Qed.

  Theorem stages_keep_a_convex_set (P : state -> Prop) F t τ u U :
    convex (fun _ => P) -> (forall s y, P y -> P (euler (τ / C) (F s) y)) ->
    butcher_step 𝒦 F t τ u U -> P u -> forall i, P (U i).
  Proof.
    intros Hconvex Heuler Hstep Hu i. apply canonical_form_is_butcher_form in Hstep.
    apply (stages_keep_a_moving_convex_set (fun _ => P) F t τ u U 0 i); auto.
  Qed.
End Canonical.
