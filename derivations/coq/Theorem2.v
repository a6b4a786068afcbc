(** Theorem 2 and its remarks: forward Euler. X n is the state after n steps. *)

Require Import Arith Reals Lra Lia.
Require Import Butcher Sums ShuOsher Limits Seir.

Section Euler.
  Context `{Model}.

  Definition euler_run (Δt : ℝ) (X : nat -> state) :=
    0 < Δt /\ nonnegative (X O) /\ forall n, X n.+1 = euler Δt (seir (INR n * Δt)) (X n).

  Theorem theorem2a Δt X : euler_run Δt X ->
    (forall n, within_Δt_star Δt (f (I (X n)))) ->
    forall n, nonnegative (X n).
  Proof.
    intros (HΔt & Hstart & Hstep) Hsmall. induction n; [exact Hstart|].
    rewrite Hstep. apply euler_nonnegative; auto using time_nonneg; lra.
  Qed.

  Theorem theorem2b_bound Δt X : euler_run Δt X ->
    0 < μ -> Δt * μ <= 1 ->
    forall k, N (X k) <= N (X O) + K / μ.
  Proof.
    intros (HΔt & Hstart & Hstep) Hμ Hsmall. destruct (ceiling _ Hμ Hstart). induction k; auto.
    rewrite Hstep. apply euler_bounded; auto using time_nonneg; lra.
  Qed.

  Theorem theorem2b_limit Δt X P : euler_run Δt X ->
    0 < μ -> Δt * μ <= 1 -> Un_cv (fun k => Π (INR k * Δt)) P ->
    Un_cv (fun k => N (X k)) (P / μ).
  Proof.
    intros (HΔt & _ & Hstep) Hμ Hsmall HΠ. apply (contraction _ _ (1 - Δt * μ)); [nra|].
    intros ε Hε. destruct (HΠ (μ * ε)) as [start Hnear]; [nra|]. exists start. intros n Ln.
    specialize (Hnear n Ln). rewrite Hstep, euler_total. unfold R_dist in Hnear.
    replace (_ - _ * (_ - P / μ)) with (Δt * (Π (INR n * Δt) - P)) by (field; lra).
    rewrite Rabs_mult, Rabs_pos_eq; nra.
  Qed.

  Theorem theorem2b_mu0 Δt X : euler_run Δt X ->
    μ = 0 ->
    (forall k, N (X k) <= N (X O) + INR k * Δt * K) /\
    (forall P, Un_cv (fun n => ∑ k < n, Π (INR k * Δt)) P ->
               Un_cv (fun k => N (X k)) (N (X O) + Δt * P)).
  Proof.
    intros (HΔt & _ & Hstep) Hμ. split.
    - induction k; [simpl; lra|]. rewrite Hstep, euler_total, Hμ, S_INR.
      destruct (Π_bounded _ (time_nonneg k _ HΔt)). nra.
    - intros P HP. apply (Un_cv_ext (fun n => N (X O) + Δt * (∑ k < n, Π (INR k * Δt)))).
      + induction n; [simpl; ring|]. rewrite Hstep, euler_total, Hμ, <- IHn. simpl sum. ring.
      + apply (continuity_seq (fun x => N (X O) + Δt * x)); [reg|exact HP].
  Qed.

  Theorem remark2 Δt X B : euler_run Δt X ->
    0 < μ -> bounds_f B (N (X O) + K / μ) -> within_Δt_star Δt B ->
    forall n, within_Δt_star Δt (f (I (X n))) /\ nonnegative (X n) /\ N (X n) <= N (X O) + K / μ.
  Proof.
    intros Hrun Hμ HB Hsmall. pose proof Hrun as (HΔt & Hstart & Hstep). apply Rlt_le in HΔt as Hh.
    assert (Hn : forall n, nonnegative (X n) -> within_Δt_star Δt (f (I (X n)))).
    { intros. eapply a_priori; eauto using theorem2b_bound, within_one_over_μ. }
    intros n. enough (nonnegative (X n)) by eauto 6 using theorem2b_bound, within_one_over_μ.
    induction n; [exact Hstart|].
    rewrite Hstep. apply euler_nonnegative; auto using time_nonneg.
  Qed.

  Theorem remark3 X : euler_run (1 / 2) X ->
    μ = 1 -> (forall t, Π t = 1 - cos (2 * PI * t)) ->
    Un_cv (fun k => N (X (2 * k)%nat)) (4 / 3) /\ Un_cv (fun k => N (X (2 * k).+1)) (2 / 3).
  Proof.
    intros (_ & _ & Hstep) Hμ HΠ.
    assert (Hodd : forall k, N (X (2 * k).+1) = N (X (2 * k)%nat) / 2).
    { intros k. rewrite Hstep, euler_total, HΠ, Hμ, mult_INR.
      replace (2 * PI * _) with (0 + 2 * INR k * PI) by (simpl; field).
      rewrite cos_period, cos_0. field. }
    assert (Heven : forall k, N (X (2 * k.+1)%nat) = N (X (2 * k).+1) / 2 + 1).
    { intros k. replace (2 * k.+1)%nat with (2 * k).+1.+1 by lia.
      rewrite (Hstep _.+1), euler_total, HΠ, Hμ, S_INR, mult_INR.
      replace (2 * PI * _) with (PI + 2 * INR k * PI) by (simpl; field).
      rewrite cos_period, cos_PI. field. }
    split; apply (contraction _ _ (1 / 4)); try lra; intros ε Hε; exists O; intros k _.
    - rewrite Heven, Hodd. split_Rabs; lra.
    - rewrite (Hodd k.+1), Heven. split_Rabs; lra.
  Qed.
End Euler.
