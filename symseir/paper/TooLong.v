(** * 6. The theorem says something, for it fails with a longer step. This is about the paper's
    model. *)

Lemma first_euler_step h u : h <= 1000 ->
  exists U, is_step model tableau 0 h u U /\ E (U 1%nat) = E u + h * (S_to_E u - 0.3 * E u).
Proof.
  intros Hh. eexists. split; [split; [|apply Checker.stages_exist]|].
  - exists (Between 0 1000). unfold fits, Q2R. simpl. split; [auto|lra].
  - unfold E. rewrite (Checker.stages_exist _ _ _ _ _ 1%nat). simpl sum.
    replace (Checker.stages _ _ _ _ _ 0%nat) with u.
    + unfold entry, slope, vector, E_to_I, out_of_E, sigma, mu, E, Q2R. simpl. lra.
    + apply FunctionalExtensionality.functional_extensionality. intros x.
      rewrite Checker.stages_exist. simpl. lra.
Qed.

(** Every longer step leaves the region from one of its states. *)
Theorem max_step_is_sharp h : max_step < h <= 1000 ->
  exists u U, region u /\ is_step model tableau 0 h u U /\ ~ region (U 1%nat).
Proof.
  unfold max_step. intros Hh.
  destruct (first_euler_step h (vector [0; 1; 0; 0])) as (U & HU & HE); [lra|].
  exists (vector [0; 1; 0; 0]), U.
  split; [|split; [exact HU|intros (_ & H & _); revert H; rewrite HE]];
    unfold region, S_to_E, S, E, I, R, vector; simpl; lra.
Qed.

(** A step that is 6% longer leaves it from the start itself. *)
Theorem a_longer_step_leaves_the_region : exists u U,
  reached model tableau max_step 0 u /\ is_step model tableau 0 (1.06 * max_step) u U /\
    ~ region (U 1%nat).
Proof.
  unfold max_step. set (u := vector [0.7; 0.1; 0.2; 0]).
  destruct (first_euler_step (1.06 * (10/3)) u) as (U & HU & HE); [lra|].
  exists u, U. split; [now apply at_the_start|split; [exact HU|]]. intros (_ & H & _). revert H.
  assert (exp (- (eta * 0.2)) < 1) by (rewrite <- exp_0; apply exp_increasing; unfold eta; lra).
  rewrite HE. unfold S_to_E, nu, S, E, I, u, vector. simpl. lra.
Qed.
