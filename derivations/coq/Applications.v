(** The hypotheses of each theorem can be met. Each example applies one theorem to a run that
    exists,
    and its proof does nothing but establish those hypotheses. *)

Require Import Arith Reals List Lra Lia.
Require Import Butcher Sums ShuOsher Seir Theorem2 Lemmas Theorem3 Instances Counterexamples.
Import ListNotations.

Definition start := vector [0.7; 0.1; 0.2; 0].
Lemma start_nonnegative : nonnegative start.
Proof. unfold start. arithmetic. Qed.

Lemma constant_limit x L : (forall n, x n = L) -> Un_cv x L.
Proof. intros H ε Hε. exists O. intros n _. now rewrite H, R_dist_eq. Qed.

Ltac meet_hypotheses :=
  try (apply euler_run_exists || apply ssp_run_exists || apply ssp_step_exists);
  try apply start_nonnegative; try (apply constant_limit; intros);
    try (simpl; unfold start; arithmetic).

#[local] Existing Instance ssprk104.

Section WithDeaths.
  (** The paper's rates, with Π = 0.05 ≤ K = 2. So N stays below 41. *)
  #[local] Instance endemic : Model.
  Proof. model 0.05 0.25 0.1867 0.011 0.05 0. Defined.

  Notation Y := (euler_steps 0.02 start).
  Notation X := (steps 0.1 start).
  Notation U := (stages_of_step 0.1 start).

  Example remark2_applies n : within_Δt_star 0.02 (f (I (Y n))).
  Proof. apply (remark2 _ _ 41); meet_hypotheses. Qed.
  Example theorem2a_applies n : nonnegative (Y n).
  Proof. apply (theorem2a 0.02); [meet_hypotheses|apply remark2_applies]. Qed.
  Example theorem2b_bound_applies n : N (Y n) <= N (Y O) + K / μ.
  Proof. apply (theorem2b_bound 0.02); meet_hypotheses. Qed.
  Example theorem2b_limit_applies : Un_cv (fun n => N (Y n)) (0.05 / μ).
  Proof. apply (theorem2b_limit 0.02); meet_hypotheses. Qed.

  Example lemma1_estimate_applies i : let z := 20 / C * μ in
    N (stages 𝒦 seir 0 20 start i) <= A z i * N start + 20 / C * K * B z i.
  Proof. apply (lemma1_estimate 0); meet_hypotheses. Qed.
  Example lemma1_a_range_applies i : 0 <= A (1 / 6) i <= 1.
  Proof. apply lemma1_a_range; lra. Qed.
  Example lemma1_b_range_corrected_applies i : 0 <= B (1 / 6) i <= C * c i.
  Proof. apply lemma1_b_range_corrected; lra. Qed.
  Example lemma2_applies i : 1 / 6 * B (1 / 6) i = 1 - A (1 / 6) i.
  Proof. apply lemma2. Qed.
  Example lemma3_gamma_range_applies i j : 0 <= γ_ i j <= 1.
  Proof. apply lemma3_gamma_range. Qed.

  Example theorem3a_applies n i :
    (i <= m)%nat -> nonnegative (U n i) /\ N (U n i) <= N (X O) + K / μ.
  Proof. apply (theorem3a 0.1 X U 41); meet_hypotheses. Qed.
  Example theorem3a_stepwise_corrected_applies n i : (i <= m)%nat -> nonnegative (U n i).
  Proof.
    apply (theorem3a_stepwise_corrected 0.1 X U); [meet_hypotheses|]. intros k j L.
    destruct (theorem3a_applies k j) as [Hsigns Htotal]; [lia|].
    apply a_priori with (B := 41) (5 := Htotal); [meet_hypotheses..|exact Hsigns].
  Qed.
  Example theorem3b_bound_applies n : N (X n) <= N (X O) + K / μ.
  Proof. apply (theorem3b_bound 0.1 X U); meet_hypotheses. Qed.
  Example theorem3b_limit_corrected_applies : Un_cv (fun n => N (X n)) (0.05 / μ).
  Proof. apply (theorem3b_limit_corrected 0.1 X U); intros; meet_hypotheses. Qed.
End WithDeaths.

Section WithBirthsAlone.
  #[local] Existing Instance steady_births.
  Notation X := (steps 0.1 start).
  Notation U := (stages_of_step 0.1 start).

  Example lemma3_applies i :
    N (stages 𝒦 seir 0 1 start i) = N start + 1 / C * (∑ j < i, γ_ i j * Π (0 + c j * 1)).
  Proof. apply lemma3; meet_hypotheses. Qed.
  Example theorem3a_mu0_applies n i : (n <= 9)%nat -> (i <= m)%nat -> nonnegative (U n i).
  Proof.
    apply (theorem3a_mu0 0.1 X U 3 1); [meet_hypotheses..| |meet_hypotheses|meet_hypotheses].
    intros k j Lk%le_INR Lj. assert (c j <= 1); [|unfold time; simpl in Lk; lra].
    do 10 (destruct j as [|j]; [unfold c, stage_time; simpl; unfold matrix; simpl; lra|]).
    simpl in Lj. lia.
  Qed.
  Example theorem3b_mu0_bound_corrected_applies n : N (X n) <= N (X O) + INR n * 0.1 * K.
  Proof. apply (theorem3b_mu0_bound_corrected 0.1 X U); meet_hypotheses. Qed.
  Example theorem3b_mu0_limits_applies : cv_infty (fun n => N (X n)).
  Proof. apply (theorem3b_mu0_limits 0.1 X U 2); meet_hypotheses. Qed.
End WithBirthsAlone.

Section WithNeither.
  #[local] Existing Instance no_births_or_deaths.
  Notation Y := (euler_steps 0.1 start).
  Notation X := (steps 0.1 start).

  Example theorem2b_mu0_applies : Un_cv (fun n => N (Y n)) (N (Y O) + 0.1 * 0).
  Proof. apply (theorem2b_mu0 0.1); meet_hypotheses. apply sum_zero. arithmetic. Qed.
  Example theorem3b_mu0_limits_applies_to_a_finite_sum :
    exists L, 0 <= L /\ Un_cv (fun n => N (X n)) L.
  Proof.
    apply (theorem3b_mu0_limits 0.1 X (stages_of_step 0.1 start) 0); [meet_hypotheses..|].
    intros n. right. apply sum_zero. intros. apply sum_zero. arithmetic.
  Qed.
End WithNeither.

Section Oscillating.
  #[local] Existing Instance oscillating.
  Notation Y := (euler_steps (1 / 2) start).

  Example remark3_applies : Un_cv (fun k => N (Y (2 * k)%nat)) (4 / 3).
  Proof. apply remark3; meet_hypotheses. Qed.
End Oscillating.
