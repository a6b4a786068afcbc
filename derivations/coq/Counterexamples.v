(** Four claims are false as they are printed. Each counterexample meets all standing
    assumptions. *)

Require Import Arith Reals List Lra Lia.
Require Import Butcher Sums ShuOsher Seir Lemmas Theorem3 Instances.
Import ListNotations.

Definition lemma1_b_range := forall (method : Method) z, 0 <= z <= 1 ->
  forall i, (i < m)%nat -> 0 <= B z i <= 1.

Definition theorem3a_stepwise := forall (model : Model) (method : Method) τ X U, ssp_run τ X U ->
  (forall n, within_Δt_star (τ / C) (f (I (X n)))) ->
  forall n, nonnegative (X n).

Definition theorem3b_limit := forall (model : Model) (method : Method) τ X U P, ssp_run τ X U ->
  0 < μ -> τ / C * μ <= 1 -> Un_cv (fun k => Π (INR k * τ)) P ->
  Un_cv (fun k => N (X k)) (P / μ).

Definition theorem3b_mu0_bound := forall (model : Model) (method : Method) τ X U, ssp_run τ X U ->
  μ = 0 ->
  forall n, N (X n) <= N (X O) + INR n * (τ / C) * K.

(** SSPRK(10,4) at the paper's own τ = 20 and μ = 0.05: its third stage has B = 11/6. *)
Theorem lemma1_b_range_refuted : ~ lemma1_b_range.
Proof.
  intros claim. destruct (claim ssprk104 (1 / 6) ltac:(lra) 2%nat ltac:(simpl; lia)) as [_ H].
  unfold B, recursion, v in H. simpl in H. unfold matrix in H. simpl in H. lra.
Qed.

Definition no_births_or_deaths : Model.
Proof. model 0 1 1 0 0 0. Defined.

(** SSPRK(2,2) from (1, 4, 0, 0) with τ = 1. I is 0 after every step, yet the first gives S = −1. *)
Theorem theorem3a_stepwise_refuted : ~ theorem3a_stepwise.
Proof.
  intros claim. pose (u := vector [1; 4; 0; 0]).
  assert (Hrun := @ssp_run_exists no_births_or_deaths ssprk22 1 u ltac:(lra) ltac:(unfold u;
    arithmetic)).
  set (X := steps 1 u) in Hrun.
  assert (Hstep : forall n, I (X n) = 0 -> I (X n.+1) = 0 /\
    S (X n.+1) = S (X n) * (1 - E (X n) / 2)).
  { intros n. change (X n.+1) with
      (stages (@𝒦 ssprk22) (@seir no_births_or_deaths) (INR n * 1) 1 (X n) 2%nat).
    generalize (X n). intros y. unfold stages, recursion, seir, S, E, I, R, vector. simpl.
    unfold matrix. simpl. intros ->. split; field. }
  assert (Hzero : forall n, I (X n) = 0) by (induction n; [easy|now apply Hstep]).
  destruct (claim _ _ _ _ _ Hrun) with (n := 1%nat) as [H _];
    [intros n; rewrite Hzero; arithmetic|].
  rewrite (proj2 (Hstep O eq_refl)) in H. revert H. unfold X, u. arithmetic.
Qed.

Definition oscillating : Model.
Proof. model 1 0 0 0 1 1. Defined.

(** SSPRK(3,3) with τ = 1. Π is 0 at whole steps, but the stage between them adds 4/3. *)
Theorem theorem3b_limit_refuted : ~ theorem3b_limit.
Proof.
  intros claim. pose (u := vector [2; 0; 0; 0]).
  assert (Hrun := @ssp_run_exists oscillating ssprk33 1 u ltac:(lra) ltac:(unfold u; arithmetic)).
  set (X := steps 1 u) in Hrun. set (U := stages_of_step 1 u) in Hrun.
  assert (Hcos : forall n x y, y = 2 * PI * x - 2 * INR n * PI -> cos (2 * PI * x) = cos y).
  { intros n x y E. rewrite <- (cos_period y n). f_equal. lra. }
  assert (Htwo : forall n, N (X n) = 2).
  { induction n as [|n IH]; [unfold X, u; arithmetic|]. destruct Hrun as (_ & _ & Hstep).
    destruct (Hstep n) as [Hn ->]. rewrite (stage_total _ _ _ _ _ Hn). simpl sum.
    rewrite (stage_total _ _ _ _ 2 Hn), IH. unfold v, c, stage_time. simpl. unfold matrix. simpl.
    rewrite (Hcos n (_ + (0 + 1 / 4 + 1 / 4) * 1) PI), cos_PI by lra. lra. }
  destruct (claim _ _ _ _ _ 0 Hrun) with (eps := 1) as [n H]; try arithmetic.
  - intros ε Hε. exists O. intros n _. unfold R_dist. simpl.
    rewrite (Hcos n _ 0), cos_0 by lra. split_Rabs; lra.
  - specialize (H n (le_n n)). unfold R_dist in H. rewrite Htwo in H. simpl in H. split_Rabs; lra.
Qed.

Definition steady_births : Model.
Proof. model 0 (1 / 4) (1 / 5) 0 2 0. Defined.

(** SSPRK(10,4) with Π = K and τ = 1: a step adds τ·K, which is six times (τ/C)·K. *)
Theorem theorem3b_mu0_bound_refuted : ~ theorem3b_mu0_bound.
Proof.
  intros claim.
  assert (Hrun := @ssp_run_exists steady_births ssprk104 1 (vector []) ltac:(lra)
    ltac:(arithmetic)).
  specialize (claim _ _ _ _ _ Hrun eq_refl 1%nat).
  rewrite (step_without_deaths _ _ _ _ Hrun eq_refl) in claim.
  rewrite (sum_ext _ _ (fun j => @𝒦 ssprk104 (@m ssprk104) j * 2)), weights_keep_constants in claim
    by (intros; f_equal; simpl; ring).
  revert claim. arithmetic.
Qed.
