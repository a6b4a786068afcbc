(** Theorem 3, as corrected. X n is the state after n steps, and U n the stages of the next step. *)

Require Import Arith Reals Lra Lia.
Require Import Butcher Sums ShuOsher Limits Seir Lemmas.

Lemma mix_le a x y x' y' : 0 <= a <= 1 -> x <= y -> x' <= y' ->
  a * x + (1 - a) * x' <= a * y + (1 - a) * y'.
Proof. nra. Qed.

Lemma nonnegative_convex : convex (fun _ => nonnegative).
Proof. unfold convex, nonnegative, S, E, I, R. intros. repeat split; nra. Qed.

Lemma region_convex M growth : convex (fun t u => nonnegative u /\ N u <= M + growth * t).
Proof.
  intros a s u s' u' Ha [Hu HN] [Hu' HN']. split; [now apply (nonnegative_convex a s u s' u')|].
  pose proof (mix_le a _ _ _ _ Ha HN HN'). unfold N, S, E, I, R in *. lra.
Qed.

Section RungeKutta.
  Context `{Model} `{Method}.

  Definition ssp_run (τ : ℝ) (X : nat -> state) (U : nat -> nat -> state) :=
    0 < τ /\ nonnegative (X O) /\ forall n, ssp_step (INR n * τ) τ (X n) (U n) /\ X n.+1 = U n m.

  (** The time of stage j in step n. *)
  Definition time (τ : ℝ) (n j : nat) := INR n * τ + c j * τ.

  Lemma stage_time_is_nonneg τ n j : 0 < τ -> 0 <= time τ n j.
  Proof. unfold time, c. pose proof (pos_INR n). pose proof (stage_time_nonneg form j). nra. Qed.

  (** Induction over the steps up to the last, and over the stages of each. *)
  Lemma run_keeps P τ X U last : ssp_run τ X U -> convex P -> P 0 (X O) ->
    (forall n j, (n <= last)%nat -> (j < m)%nat -> P (time τ n j) (U n j) ->
       P (time τ n j + τ / C) (euler (τ / C) (seir (time τ n j)) (U n j))) ->
    forall n i, (n <= last)%nat -> (i <= m)%nat -> P (time τ n i) (U n i).
  Proof.
    intros (_ & _ & Hstep) Hconvex Hstart Heuler. induction n; intros i Ln;
      apply (stages_keep_a_moving_convex_set form) with (2 := proj1 (Hstep _)); auto;
      try (intros; now apply Heuler).
    - simpl. now rewrite Rmult_0_l.
    - rewrite (proj2 (Hstep n)). replace (INR n.+1 * τ) with (time τ n m); [apply IHn; lia|].
      unfold time, c. rewrite consistent, S_INR. ring.
  Qed.

  Theorem theorem3a_stepwise_corrected τ X U : ssp_run τ X U ->
    (forall n j, (j < m)%nat -> within_Δt_star (τ / C) (f (I (U n j)))) ->
    forall n i, (i <= m)%nat -> nonnegative (U n i).
  Proof.
    intros Hrun Hsmall n i. pose proof Hrun as (Hτ & Hstart & _).
    apply (run_keeps (fun _ => nonnegative) τ X U n); auto using nonnegative_convex.
    intros. apply euler_nonnegative; auto using Rlt_le, euler_step_positive, stage_time_is_nonneg.
  Qed.

  Theorem theorem3a τ X U B : ssp_run τ X U ->
    0 < μ -> bounds_f B (N (X O) + K / μ) -> within_Δt_star (τ / C) B ->
    forall n i, (i <= m)%nat -> nonnegative (U n i) /\ N (U n i) <= N (X O) + K / μ.
  Proof.
    intros Hrun Hμ HB Hsmall n i Li. pose proof Hrun as (Hτ & Hstart & _).
    destruct (ceiling _ Hμ Hstart). assert (Hh := Rlt_le _ _ (euler_step_positive τ Hτ)).
    set (M := N (X O) + K / μ) in *. replace M with (M + 0 * time τ n i) by ring.
    apply (run_keeps _ τ X U n Hrun (region_convex M 0)); auto; [split; auto; lra|].
    intros k j _ _. rewrite !Rmult_0_l, Rplus_0_r. intros []. split.
    - apply euler_nonnegative; eauto using a_priori, stage_time_is_nonneg.
    - apply euler_bounded; eauto using within_one_over_μ, stage_time_is_nonneg.
  Qed.

  (** Without deaths the total has no ceiling, so B must cover it up to the last stage time T. *)
  Theorem theorem3a_mu0 τ X U B T last : ssp_run τ X U ->
    μ = 0 -> (forall n j, (n <= last)%nat -> (j < m)%nat -> time τ n j <= T) ->
    bounds_f B (N (X O) + K * T) -> within_Δt_star (τ / C) B ->
    forall n i, (n <= last)%nat -> (i <= m)%nat -> nonnegative (U n i).
  Proof.
    intros Hrun Hμ HT HB Hsmall n i Ln Li. pose proof Hrun as (Hτ & Hstart & _).
    assert (Hh := Rlt_le _ _ (euler_step_positive τ Hτ)). pose proof K_positive.
    apply (run_keeps _ τ X U last Hrun (region_convex (N (X O)) K)); auto; [split; auto; lra|].
    intros k j Lk Lj [Hu HN]. specialize (HT k j Lk Lj).
    assert (Ht := stage_time_is_nonneg τ k j Hτ). split.
    - apply euler_nonnegative; auto. eapply a_priori; eauto. nra.
    - rewrite euler_total, Hμ. destruct (Π_bounded _ Ht). nra.
  Qed.

  Theorem theorem3b_bound τ X U : ssp_run τ X U ->
    0 < μ -> τ / C * μ <= 1 ->
    forall k, N (X k) <= N (X O) + K / μ.
  Proof.
    intros (Hτ & Hstart & Hstep) Hμ Hz. destruct (ceiling _ Hμ Hstart) as [? HK].
    pose proof (euler_step_positive τ Hτ). induction k; auto. destruct (Hstep k) as [Hk ->].
    eapply Rle_trans; [apply (lemma1_estimate _ _ _ _ (time_nonneg k τ Hτ) Hτ Hk Hz)|].
    set (z := τ / C * μ) in *. assert (Hunit : 0 <= z <= 1) by (unfold z in *; nra).
    replace (τ / C * K * B z m) with (K / μ * (z * B z m))
      by (unfold z; field; split; [apply Rgt_not_eq, form|lra]).
    rewrite lemma2. pose proof (lemma1_a_range z Hunit m).
    assert (0 <= N (X O)) by (unfold nonnegative, N in *; lra). nra.
  Qed.

  (** A row of α is 0 only where the stage time is 0. *)
  Lemma average_positive i x : c i <> 0 -> (forall j, (j < i)%nat -> 0 < x j) ->
    0 < ∑ j < i, α i j * x j.
  Proof.
    unfold c. rewrite (stage_time_equation form i). generalize (α_nonneg _ _ _ form i).
    generalize (α i). intros w Hw. induction i; simpl; intros Hc Hx; [lra|].
    assert (0 <= ∑ j < i, w j * x j)
      by (apply sum_nonneg; intros; apply Rmult_le_pos; [apply Hw|apply Rlt_le, Hx]; lia).
    destruct (Hw i) as [|E]; [lia|specialize (Hx i); assert (0 < x i) by auto; nra|].
    rewrite <- E in *. enough (0 < ∑ j < i, w j * x j) by lra. apply IHi; auto. lra.
  Qed.

  Lemma last_stage_moves : c m <> 0.
  Proof. unfold c. rewrite consistent. lra. Qed.

  Lemma step_contracts z : 0 < z <= 1 -> 0 <= A z m < 1.
  Proof.
    intros Hz. assert (HA := lemma1_a_range z ltac:(lra)). split; [apply HA|].
    pose proof (average_positive m (fun _ => 1) last_stage_moves (fun _ _ => Rlt_0_1)) as Hrow.
    cbv beta in Hrow. rewrite average_of_constant in Hrow. rewrite A_equation.
    pose proof (average_between m 0 1 (A z) (fun j _ => HA j)). nra.
  Qed.

  Theorem theorem3b_limit_corrected τ X U P : ssp_run τ X U ->
    0 < μ -> τ / C * μ <= 1 -> (forall j, (j < m)%nat -> Un_cv (fun n => Π (time τ n j)) P) ->
    Un_cv (fun k => N (X k)) (P / μ).
  Proof.
    intros (Hτ & _ & Hstep) Hμ Hz HΠ. pose proof (euler_step_positive τ Hτ).
    set (z := τ / C * μ). apply (contraction _ _ (A z m)); [apply step_contracts; unfold z; nra|].
    intros ε Hε.
    destruct (eventually_all m (fun j n => Rabs (Π (time τ n j) - P) < μ * ε)) as [start Hnear].
    { intros j L. apply (HΠ j L). nra. }
    exists start. intros n Ln. specialize (Hnear n Ln). destruct (Hstep n) as [Hn ->].
    assert (Hside : forall sign, sign = 1 \/ sign = -1 ->
      sign * N (U n m) <= A z m * (sign * N (X n)) + (sign * (P / μ) + ε) * (1 - A z m)).
    { intros sign Hsign. rewrite <- lemma2.
      replace (_ * (z * B z m)) with (τ / C * (sign * P + μ * ε) * B z m)
        by (unfold z; field; split; [apply Rgt_not_eq, form|lra]).
      apply (estimate _ _ _ _ _ _ Hn Hτ Hz). intros j L. specialize (Hnear j L).
      unfold time in Hnear. destruct Hsign as [-> | ->]; split_Rabs; lra. }
    pose proof (Hside 1 ltac:(auto)). pose proof (Hside (-1) ltac:(auto)). apply Rabs_le. lra.
  Qed.

  (** Lemma 3 for a whole step, since γ = C𝒦. *)
  Lemma step_without_deaths τ X U n : ssp_run τ X U -> μ = 0 ->
    N (X n.+1) = N (X n) + τ * (∑ j < m, 𝒦 m j * Π (time τ n j)).
  Proof.
    intros (_ & _ & Hstep) Hμ. destruct (Hstep n) as [Hn ->]. rewrite (lemma3 _ _ _ _ Hn Hμ).
    rewrite <- !sum_times. f_equal. apply sum_ext. intros. rewrite γ_is_C𝒦. unfold time.
    field. apply Rgt_not_eq, form.
  Qed.

  Lemma weights_keep_order x y : (forall j, (j < m)%nat -> x j <= y j) ->
    ∑ j < m, 𝒦 m j * x j <= ∑ j < m, 𝒦 m j * y j.
  Proof. intros. apply sum_le. intros. apply Rmult_le_compat_l; auto using (𝒦_nonneg form). Qed.

  Lemma weights_keep_constants a : ∑ j < m, 𝒦 m j * a = a.
  Proof.
    rewrite (sum_ext _ _ (fun j => a * 𝒦 m j)), sum_times by (intros; ring).
    change (a * stage_time 𝒦 m = a). rewrite consistent. ring.
  Qed.

  Theorem theorem3b_mu0_bound_corrected τ X U : ssp_run τ X U ->
    μ = 0 ->
    forall n, N (X n) <= N (X O) + INR n * τ * K.
  Proof.
    intros Hrun Hμ. pose proof Hrun as (Hτ & _). induction n; [simpl; lra|].
    rewrite (step_without_deaths τ X U), S_INR by auto.
    enough (∑ j < m, 𝒦 m j * Π (time τ n j) <= K) by nra.
    rewrite <- (weights_keep_constants K). apply weights_keep_order.
    intros. now apply Π_bounded, stage_time_is_nonneg.
  Qed.

  Lemma converges_without_deaths τ X U P : ssp_run τ X U -> μ = 0 ->
    (forall n, ∑ k < n, ∑ j < m, Π (time τ k j) <= P) ->
    exists L, 0 <= L /\ Un_cv (fun n => N (X n)) L.
  Proof.
    intros Hrun Hμ HP. pose proof Hrun as (Hτ & Hstart & Hstep).
    pose proof (euler_step_positive τ Hτ).
    assert (Hgain : forall n, N (X n) <= N (X n.+1) <= N (X n) + τ / C * (∑ j < m, Π (time τ n j))).
    { intros n. destruct (Hstep n) as [Hn ->]. rewrite (lemma3 _ _ _ _ Hn Hμ).
      enough (0 <= ∑ j < m, γ_ m j * Π (time τ n j) <= ∑ j < m, Π (time τ n j))
        by (unfold time in *; nra).
      split; [apply sum_nonneg|apply sum_le]; intros j _; pose proof (lemma3_gamma_range m j);
        destruct (Π_bounded _ (stage_time_is_nonneg τ n j Hτ)); nra. }
    assert (Hrises : Un_growing (fun n => N (X n))) by (intros n; apply Hgain).
    destruct (growing_cv _ Hrises) as [L HL].
    - exists (N (X O) + τ / C * P). intros _ [n ->]. specialize (HP n).
      enough (N (X n) <= N (X O) + τ / C * (∑ k < n, ∑ j < m, Π (time τ k j))) by nra.
      clear HP. induction n; simpl sum; [lra|]. specialize (Hgain n). lra.
    - exists L. split; auto. pose proof (growing_ineq _ _ Hrises HL O).
      unfold nonnegative, N in *. lra.
  Qed.

  (** Some of the weight lies on stages at the very start of the step, where Π is near P. *)
  Lemma diverges_without_deaths τ X U P : ssp_run τ X U -> μ = 0 ->
    0 < P -> Un_cv (fun n => Π (INR n * τ)) P -> cv_infty (fun n => N (X n)).
  Proof.
    intros Hrun Hμ HP HΠ. pose proof Hrun as (Hτ & _).
    set (least j := if Req_EM_T (c j) 0 then P / 2 else 0).
    assert (Hweight : forall i, 0 < (∑ j < i, 𝒦 i j * least j) + least i / C).
    { intros i. induction_on_stages i IH. unfold least at 2. destruct Req_EM_T.
      - apply Rplus_le_lt_0_compat; [|apply euler_step_positive; lra]. apply sum_nonneg. intros.
        apply Rmult_le_pos; [apply (𝒦_nonneg form)|unfold least; destruct Req_EM_T; lra].
      - unfold Rdiv at 1. rewrite Rmult_0_l, Rplus_0_r, (row_of_𝒦 form).
        now apply average_positive. }
    specialize (Hweight m). unfold least at 2 in Hweight.
    destruct Req_EM_T; [now destruct last_stage_moves|].
    apply (steady_growth _ (τ * (∑ j < m, 𝒦 m j * least j))); [nra|].
    destruct (HΠ (P / 2)) as [start Hnear]; [lra|]. exists start. intros k Lk.
    rewrite (step_without_deaths τ X U) by auto.
    apply Rplus_le_compat_l, Rmult_le_compat_l, weights_keep_order; [lra|]. intros j _.
    unfold least. destruct Req_EM_T as [E|]; [|now apply Π_bounded, stage_time_is_nonneg].
    specialize (Hnear k Lk). unfold time, R_dist in *. rewrite E, Rmult_0_l, Rplus_0_r.
    split_Rabs; lra.
  Qed.

  Theorem theorem3b_mu0_limits τ X U P : ssp_run τ X U ->
    μ = 0 ->
    ((forall n, ∑ k < n, ∑ j < m, Π (time τ k j) <= P) ->
       exists L, 0 <= L /\ Un_cv (fun n => N (X n)) L) /\
    (0 < P -> Un_cv (fun n => Π (INR n * τ)) P -> cv_infty (fun n => N (X n))).
  Proof. eauto using converges_without_deaths, diverges_without_deaths. Qed.
End RungeKutta.
