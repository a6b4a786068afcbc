(** Tactics for the steps of an argument with symbols. *)

Require Import Reals Lra.
Require Import Butcher Functions Sides.

Lemma tangent_of_exp u v : exp v * (1 + (u - v)) <= exp u.
Proof.
  replace (exp u) with (exp v * exp (u - v)) by (rewrite <- exp_plus; f_equal; ring).
  apply Rmult_le_compat_l; [apply Rlt_le, exp_pos|apply exp_ineq1_le].
Qed.

Lemma exp_below_1 u : 0 <= - u -> exp u <= 1.
Proof. intros. rewrite <- exp_0. apply exp_rises. lra. Qed.

Lemma Rminus_le_0 a b : 0 <= a - b -> b <= a.
Proof. lra. Qed.

Lemma inverse_below_1 d : 1 <= d -> 0 < / d <= 1.
Proof. split; [apply Rinv_0_lt_compat|rewrite <- Rinv_1; apply Rinv_le_contravar]; lra. Qed.

Lemma power_nonneg x p : 0 <= power x p.
Proof. unfold power. destruct (Rlt_dec 0 x); [apply Rlt_le, exp_pos|lra]. Qed.

Lemma power_positive x p : 0 < x -> 0 < power x p.
Proof. unfold power. destruct (Rlt_dec 0 x); [intros; apply exp_pos|lra]. Qed.

Lemma in_both_cases (P : ℝ -> Prop) a test b : P a -> P b -> P (piecewise a test b).
Proof. unfold piecewise. now destruct (Req_EM_T test 0). Qed.

Definition indicator (test : ℝ) := if Req_EM_T test 0 then 0 else 1.

Lemma piecewise_as_a_sum a test b :
  piecewise a test b = indicator test * a + (1 - indicator test) * b.
Proof. unfold piecewise, indicator. destruct (Req_EM_T test 0); ring. Qed.

Lemma by_sum a b s : a - b = s -> 0 <= s -> b <= a.
Proof. lra. Qed.

Lemma by_positive_sum a b s : a - b = s -> 0 < s -> b < a.
Proof. lra. Qed.

(** Once divisors are factors, `lra` takes each product for one unknown. *)
Ltac linear := unfold Rdiv in *; lra.

Ltac nonneg := first [assumption | apply Rlt_le; assumption | lazymatch goal with
  | |- 0 <= _ * _ => first [apply Rmult_le_pos; nonneg | by_ranges]
  | |- 0 <= _ / _ => unfold Rdiv at 1; nonneg
  | |- 0 <= / _ => apply Rlt_le; positive
  | |- 0 <= _ + _ => first [apply Rplus_le_le_0_compat; nonneg | by_ranges]
  | |- 0 <= _ ^ _ => first [apply pow2_ge_0 | apply pow_le; nonneg]
  | |- 0 <= exp _ => apply Rlt_le, exp_pos
  | |- 0 <= Rabs _ => apply Rabs_pos
  | |- 0 <= power _ _ => apply power_nonneg
  | |- 0 <= Rmin _ _ => first [apply Rmin_glb; nonneg | linear]
  | |- 0 <= Rmax _ _ => first [eapply Rle_trans; [|apply Rmax_r]; nonneg
                              | eapply Rle_trans; [|apply Rmax_l]; nonneg | linear]
  | |- 0 <= piecewise _ _ _ => first [apply in_both_cases; nonneg | linear]
  | |- 0 <= - - _ => rewrite Ropp_involutive; nonneg
  | H : ?x = _ |- 0 <= ?x => first [linear | rewrite H; nonneg]
  | |- _ => by_ranges
  end]
with positive := first [assumption | lazymatch goal with
  | |- 0 < _ * _ => first [apply Rmult_lt_0_compat; positive | linear]
  | |- 0 < _ / _ => unfold Rdiv at 1; positive
  | |- 0 < / _ => apply Rinv_0_lt_compat; positive
  | |- 0 < _ + _ => first [apply Rplus_le_lt_0_compat; [nonneg|positive]
                          | apply Rplus_lt_le_0_compat; [positive|nonneg] | by_ranges]
  | |- 0 < _ ^ _ => apply pow_lt; positive
  | |- 0 < exp _ => apply exp_pos
  | |- 0 < PI => apply PI_RGT_0
  | |- 0 < power _ _ => apply power_positive; positive
  | |- 0 < Rmin _ _ => first [apply Rmin_glb_lt; positive | linear]
  | |- 0 < Rmax _ _ => first [eapply Rlt_le_trans; [|apply Rmax_r]; positive
                             | eapply Rlt_le_trans; [|apply Rmax_l]; positive | linear]
  | |- 0 < piecewise _ _ _ => first [apply in_both_cases; positive | linear]
  | H : ?x = _ |- 0 < ?x => first [linear | rewrite H; positive]
  | |- _ => by_ranges
  end]
with by_ranges := first [intros; linear | lazymatch goal with
  | |- forall _ : ℝ, _ => intro; by_ranges
  | |- context [cos ?u] => generalize (COS_bound u); generalize dependent (cos u); by_ranges
  | |- context [sin ?u] => generalize (SIN_bound u); generalize dependent (sin u); by_ranges
  | |- context [exp ?u] =>
      pose proof (exp_pos u);
      try (assert (exp u <= 1) by (apply exp_below_1; first [nonneg | ring_simplify; nonneg]));
      generalize dependent (exp u); by_ranges
  | |- context [Rmax ?a ?b] =>
      generalize (Rmax_l a b) (Rmax_r a b); generalize dependent (Rmax a b); by_ranges
  | |- context [Rmin ?a ?b] =>
      generalize (Rmin_l a b) (Rmin_r a b); generalize dependent (Rmin a b); by_ranges
  | H : ?x = _ |- context [?x] => is_var x; rewrite H; by_ranges
  | |- context [piecewise ?a ?test ?b] =>
      unfold piecewise; destruct (Req_EM_T test 0); by_ranges
  | |- context [/ ?d] =>
      try (assert (0 < / d <= 1) by (apply inverse_below_1; apply Rminus_le_0; ring_simplify; nonneg));
      unfold Rdiv in *; generalize dependent (/ d); by_ranges
  | |- context [PI] => pose proof PI_RGT_0; intros; linear
  end | intros; nra].

Ltac nonzero := first [apply Rgt_not_eq, Rlt_gt; positive | apply Rlt_not_eq; linear
                      | intro; unfold Rdiv in *; nra].
Ltac identity := rewrite ?piecewise_as_a_sum, ?exp_0; cbv [Q2R QArith_base.Qnum QArith_base.Qden];
  first [ring | field; repeat split; nonzero].

(** A term with a factor that is 0 needs no sign. *)
Ltac is_null term factor := assert (0 <= term) by (replace factor with 0 by linear; linear).

(** The relation's gap is this sum. *)
Ltac by_terms s := lazymatch goal with
  | |- _ <= _ => apply (by_sum _ _ s); [identity|nonneg]
  | |- _ < _ => apply (by_positive_sum _ _ s); [identity|positive]
  end.

(** What the kernel sees at once, from the signs and ranges of the parts. *)
Ltac evident := first [assumption | linear | lazymatch goal with
  | |- 0 <= _ => nonneg
  | |- 0 < _ => positive
  | |- ?b <= ?a => first [assert (0 <= a) by nonneg; assert (0 <= - b) by nonneg; lra
                         | apply (by_sum _ _ (a - b)); [ring|nonneg]]
  | |- ?b < ?a => apply Rminus_gt_0_lt; positive
  | |- _ = _ => apply Rle_antisym; linear
  end].

Ltac extreme := first [apply Rle_refl | lazymatch goal with
  | |- _ <= Rmax _ _ => first [eapply Rle_trans; [|apply Rmax_r]; extreme
                              | eapply Rle_trans; [|apply Rmax_l]; extreme]
  | |- Rmin _ _ <= _ => first [eapply Rle_trans; [apply Rmin_r|]; extreme
                              | eapply Rle_trans; [apply Rmin_l|]; extreme]
  end].

Ltac of_a_kink := first [extreme | apply Rmax_lub; evident | apply Rmin_glb; evident
  | apply Rmax_left; evident | apply Rmax_right; evident
  | apply Rmin_left; evident | apply Rmin_right; evident
  | unfold Rabs; destruct (Rcase_abs _); linear
  | unfold piecewise; destruct (Req_EM_T _ 0); lra].

Ltac of_exp u v := first [apply exp_rises; evident | f_equal; evident
  | rewrite <- exp_plus; f_equal; ring
  | pose proof (tangent_of_exp u v); pose proof (tangent_of_exp v u); rewrite ?exp_0 in *; linear].
