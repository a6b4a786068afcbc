(** A total that may grow exponentially. On y' = ρ·y, stage i is a polynomial in ρτ. If
    k!·(𝒦^k e)_i ≤ κ^k for all k, it lies term by term below the series of exp(κρτ). *)

Require Import Arith Reals Lra Lia.
Require Import Butcher Sums.

Fixpoint moment (𝒦 : nat -> nat -> ℝ) (k i : nat) :=
  match k with O => 1 | S p => INR k * (∑ j < i, 𝒦 i j * moment 𝒦 p j) end.

Lemma below_exp x n : 0 <= x -> ∑ k < n, / INR (fact k) * x ^ k <= exp x.
Proof.
  intros Hx. destruct n; [apply Rlt_le, exp_pos|].
  replace (sum _ _) with (sum_f_R0 (fun k => / INR (fact k) * x ^ k) n)
    by (induction n as [|n IH]; cbn [sum sum_f_R0] in *; lra).
  apply sum_incr; [exact (proj2_sig (exist_exp x))|]. intros k.
  apply Rmult_le_pos; [apply Rlt_le, Rinv_0_lt_compat, INR_fact_lt_0|now apply pow_le].
Qed.

Lemma discrete_gronwall 𝒦 κ x W y last : (forall i j, 0 <= 𝒦 i j) -> 0 <= κ -> 0 <= x -> 0 <= W ->
  (forall k, (k <= last)%nat -> moment 𝒦 k last <= κ ^ k) ->
  (forall i, (i <= last)%nat -> y i <= W + x * (∑ j < i, 𝒦 i j * y j)) -> y last <= W * exp (κ * x).
Proof.
  intros H𝒦 Hκ Hx HW Hmoments Hy.
  set (series n i := ∑ k < n, / INR (fact k) * x ^ k * moment 𝒦 k i).
  assert (Hnext : forall n i, series (S n) i = 1 + x * (∑ j < i, 𝒦 i j * series n j)).
  { intros n i. induction n as [|n IH];
      [unfold series; simpl; rewrite sum_zero by (intros; ring); field|].
    change (series (S (S n)) i) with
      (series (S n) i + / INR (fact (S n)) * x ^ S n * moment 𝒦 (S n) i).
    rewrite IH, (sum_ext i (fun j => 𝒦 i j * series (S n) j)
      (fun j => 𝒦 i j * series n j + / INR (fact n) * x ^ n * (𝒦 i j * moment 𝒦 n j)))
      by (intros; unfold series; cbn [sum]; ring).
    rewrite sum_plus, sum_times, fact_simpl, mult_INR. cbn [moment pow].
    field. split; [apply INR_fact_neq_0|now apply not_0_INR]. }
  assert (Hseries : forall n i, (i < n)%nat -> (i <= last)%nat -> y i <= W * series n i).
  { induction n as [|n IH]; intros i L L'; [lia|]. rewrite Hnext. specialize (Hy i L').
    enough (∑ j < i, 𝒦 i j * y j <= W * (∑ j < i, 𝒦 i j * series n j)) by nra.
    rewrite <- sum_times. apply sum_le. intros j Lj. specialize (H𝒦 i j).
    assert (y j <= W * series n j) by (apply IH; lia). nra. }
  eapply Rle_trans; [apply (Hseries (S last)); lia|]. apply Rmult_le_compat_l; auto.
  eapply Rle_trans; [|apply (below_exp _ (S last)); nra]. apply sum_le. intros k L.
  rewrite Rpow_mult_distr, (Rmult_comm (κ ^ k)), <- Rmult_assoc.
  apply Rmult_le_compat_l; [|apply Hmoments; lia].
  apply Rmult_le_pos; [apply Rlt_le, Rinv_0_lt_compat, INR_fact_lt_0|now apply pow_le].
Qed.
