(** Intervals with exact rational ends. Floats would lose a bound such as 10/3, which is
    attained. *)

From Bignums Require Import BigQ.
Require Import QArith Qreals Reals Lra.
Require Import Butcher.

Notation "/ q" := (BigQ.inv q) : bigQ_scope.
Definition real (q : bigQ) : ℝ := Q2R (BigQ.to_Q q).

Lemma real_of_Q q : real (BigQ.of_Q q) = Q2R q.
Proof. apply Qeq_eqR, BigQ.spec_of_Q. Qed.
Lemma real_red q : real (BigQ.red q) = real q.
Proof. apply Qeq_eqR, BigQ.spec_red. Qed.
Lemma real_0 : real 0 = 0.
Proof. unfold real, Q2R; simpl. apply Rmult_0_l. Qed.
Lemma real_1 : real 1 = 1.
Proof. change (1 * / 1 = 1). field. Qed.
Lemma real_add a b : real (a + b) = real a + real b.
Proof. unfold real. now rewrite (Qeq_eqR _ _ (BigQ.spec_add a b)), Q2R_plus. Qed.
Lemma real_mul a b : real (a * b) = real a * real b.
Proof. unfold real. now rewrite (Qeq_eqR _ _ (BigQ.spec_mul a b)), Q2R_mult. Qed.
Lemma real_opp a : real (- a) = - real a.
Proof. unfold real. now rewrite (Qeq_eqR _ _ (BigQ.spec_opp a)), Q2R_opp. Qed.
Lemma real_inv a : real (/ a) = / real a.
Proof.
  unfold real. rewrite (Qeq_eqR _ _ (BigQ.spec_inv a)).
  destruct (Qeq_dec (BigQ.to_Q a) 0) as [E|]; [|now apply Q2R_inv].
  rewrite E. change (/ 0)%Q with 0%Q. now rewrite RMicromega.Q2R_0, Rinv_0.
Qed.
#[export] Hint Rewrite real_of_Q real_0 real_1 real_add real_mul real_opp real_inv : exact.

Definition leq (a b : bigQ) := match BigQ.compare a b with Gt => false | _ => true end.
Definition equal (a b : bigQ) := match BigQ.compare a b with Eq => true | _ => false end.

Lemma leq_spec a b : BoolSpec (real a <= real b) (real b < real a) (leq a b).
Proof.
  unfold leq. rewrite BigQ.spec_compare. destruct (Qcompare_spec (BigQ.to_Q a) (BigQ.to_Q b));
    constructor; unfold real; auto using Req_le, Rlt_le, Qeq_eqR, Qlt_Rlt.
Qed.
Lemma equal_sound a b : equal a b = true -> real a = real b.
Proof.
  unfold equal. rewrite BigQ.spec_compare.
  destruct (Qcompare_spec (BigQ.to_Q a) (BigQ.to_Q b)); try easy. intros _. now apply Qeq_eqR.
Qed.

(** An upper bound, where None is ∞. An interval is a bound for −x and a bound for x. *)
Definition bound := option bigQ.
Definition below (x : ℝ) (b : bound) := match b with Some q => x <= real q | None => True end.
Record interval := { down : bound; up : bound }.
Definition within (X : interval) (x : ℝ) := below (- x) (down X) /\ below x (up X).

Ltac compare_all := repeat match goal with
  | |- context [leq ?a ?b] => destruct (leq_spec a b)
  end; cbn [below negb]; autorewrite with exact in *.

Definition at_most (b : bound) (q : bigQ) := match b with Some p => leq p q | None => false end.
Definition negative (b : bound) := match b with Some p => negb (leq 0 p) | None => false end.
Definition plus (a b : bound) :=
  match a, b with Some p, Some q => Some (p + q)%bigQ | _, _ => None end.
Definition larger (a b : bound) :=
  match a, b with Some p, Some q => if leq p q then b else a | _, _ => None end.
Definition smaller (a b : bound) :=
  match a, b with Some p, Some q => if leq p q then a else b | None, _ => b | _, None => a end.

Lemma at_most_sound b q x : at_most b q = true -> below x b -> x <= real q.
Proof. destruct b; cbn [at_most]; compare_all; try easy; lra. Qed.
Lemma at_most_0 b x : at_most b 0 = true -> below x b -> x <= 0.
Proof. rewrite <- real_0. apply at_most_sound. Qed.
Lemma negative_sound b x : negative b = true -> below x b -> x < 0.
Proof. destruct b; cbn [negative]; compare_all; try easy; lra. Qed.
Lemma below_le x y b : below y b -> x <= y -> below x b.
Proof. destruct b; simpl; lra. Qed.
Lemma below_plus x y a b : below x a -> below y b -> below (x + y) (plus a b).
Proof. destruct a, b; cbn [plus]; compare_all; lra. Qed.
Lemma below_larger x a b : below x a \/ below x b -> below x (larger a b).
Proof. destruct a, b; cbn [larger]; compare_all; lra. Qed.
Lemma below_smaller x a b : below x a -> below x b -> below x (smaller a b).
Proof. destruct a, b; cbn [smaller]; compare_all; lra. Qed.

Definition everything := {| down := None; up := None |}.
Definition between (a b : bigQ) := {| down := Some (- a)%bigQ; up := Some b |}.
Definition point (q : bigQ) := between q q.
Definition neg X := {| down := up X; up := down X |}.
Definition add X Y := {| down := plus (down X) (down Y); up := plus (up X) (up Y) |}.
Definition hull X Y := {| down := larger (down X) (down Y); up := larger (up X) (up Y) |}.
Definition meet X Y := {| down := smaller (down X) (down Y); up := smaller (up X) (up Y) |}.
Definition maximum X Y := {| down := smaller (down X) (down Y); up := larger (up X) (up Y) |}.
Definition up_to (b : bound) := {| down := None; up := b |}.
Definition never_negative X := at_most (down X) 0.
Definition always_positive X := negative (down X).
Definition never_zero X := (negative (down X) || negative (up X))%bool.
Definition as_point X := match down X, up X with
  | Some p, Some q => if equal (- p) q then Some q else None | _, _ => None end.

Lemma everything_sound x : within everything x.
Proof. easy. Qed.
Lemma between_sound a b x : real a <= x <= real b -> within (between a b) x.
Proof. unfold within; cbn [between down up]. compare_all. lra. Qed.
Lemma point_sound q x : real q = x -> within (point q) x.
Proof. intros. apply between_sound. lra. Qed.
Lemma same_value X x y : within X x -> x = y -> within X y.
Proof. now intros ? <-. Qed.
Lemma neg_sound X x : within X x -> within (neg X) (- x).
Proof. unfold within; simpl. now rewrite Ropp_involutive. Qed.
Lemma add_sound X Y x y : within X x -> within Y y -> within (add X Y) (x + y).
Proof. intros [] []. split; [rewrite Ropp_plus_distr|]; now apply below_plus. Qed.
Lemma hull_sound X Y x : within X x \/ within Y x -> within (hull X Y) x.
Proof. intros [[]|[]]; split; apply below_larger; auto. Qed.
Lemma hull_connected X Y x y z :
  within X x -> within Y y -> x <= z <= y \/ y <= z <= x -> within (hull X Y) z.
Proof.
  intros [] [] [|]; split; apply below_larger; [left|right|right|left];
    (eapply below_le; [eassumption|lra]).
Qed.
Lemma connected X x y z : within X x -> within X y -> x <= z <= y -> within X z.
Proof. intros [H _] [_ H'] ?. split; [apply (below_le _ _ _ H)|apply (below_le _ _ _ H')]; lra. Qed.
Lemma meet_sound X Y x : within X x -> within Y x -> within (meet X Y) x.
Proof. intros [] []. split; now apply below_smaller. Qed.
Lemma maximum_sound X Y x y : within X x -> within Y y -> within (maximum X Y) (Rmax x y).
Proof.
  intros [Hx ?] [Hy ?]. pose proof (Rmax_l x y). pose proof (Rmax_r x y). split.
  - apply below_smaller; [apply (below_le _ _ _ Hx)|apply (below_le _ _ _ Hy)]; lra.
  - apply below_larger. apply Rmax_case; auto.
Qed.
Lemma never_negative_sound X x : never_negative X = true -> within X x -> 0 <= x.
Proof. intros E [H _]. apply (at_most_0 _ _ E) in H. lra. Qed.
Lemma always_positive_sound X x : always_positive X = true -> within X x -> 0 < x.
Proof. intros E [H _]. apply (negative_sound _ _ E) in H. lra. Qed.
Lemma never_zero_sound X x : never_zero X = true -> within X x -> x <> 0.
Proof. intros [E|E]%Bool.orb_prop [H H']; eapply negative_sound in E; eauto; lra. Qed.
Lemma as_point_sound X q x : as_point X = Some q -> within X x -> x = real q.
Proof.
  destruct X as [[a|] [b|]]; try easy. unfold as_point, within; cbn [down up below].
  destruct equal eqn:E; [|easy]. apply equal_sound in E. rewrite real_opp in E. intros [= <-]. lra.
Qed.

Definition magnitude X := meet (maximum X (neg X)) (neg (up_to (Some 0%bigQ))).

Lemma magnitude_sound X x : within X x -> within (magnitude X) (Rabs x).
Proof.
  intros H. apply meet_sound.
  - eapply same_value; [apply (maximum_sound _ _ _ _ H (neg_sound _ _ H))|].
    unfold Rmax. destruct Rle_dec; split_Rabs; lra.
  - split; [|easy]. cbn [down neg up up_to below]. rewrite real_0. pose proof (Rabs_pos x). lra.
Qed.

(** A bound for x·y, where x is below b and y ≥ 0. *)
Definition times_nonnegative (b : bound) Y : bound :=
  match b, smaller (down Y) (Some 0%bigQ), up Y with
  | Some p, Some lo, hi => if leq p 0 then Some (- (p * lo))%bigQ else option_map (BigQ.mul p) hi
  | _, _, hi => if at_most hi 0 then Some 0%bigQ else None
  end.

Lemma times_nonnegative_sound b Y x y :
  below x b -> within Y y -> 0 <= y -> below (x * y) (times_nonnegative b Y).
Proof.
  intros Hx [Hlo Hhi] Hy. apply (below_smaller _ _ (Some 0%bigQ)) in Hlo; [|compare_all; lra].
  assert (below (x * y) (if at_most (up Y) 0 then Some 0%bigQ else None)).
  { destruct at_most eqn:E; [|easy]. apply (at_most_0 _ _ E) in Hhi.
    replace y with 0 by lra. compare_all. lra. }
  unfold times_nonnegative. destruct b, smaller; auto. clear H.
  destruct (up Y); cbn [option_map below] in *; compare_all; auto; nra.
Qed.

Definition highest_product X Y :=
  if never_negative Y then times_nonnegative (up X) Y
  else if never_negative (neg Y) then times_nonnegative (down X) (neg Y)
  else larger (times_nonnegative (up X) Y) (times_nonnegative (down X) (neg Y)).
Definition mul X Y := {| down := highest_product (neg X) Y; up := highest_product X Y |}.

Lemma highest_product_sound X Y x y :
  within X x -> within Y y -> below (x * y) (highest_product X Y).
Proof.
  intros [Hlo Hhi] Hy. pose proof (neg_sound _ _ Hy) as Hy'.
  pose proof (times_nonnegative_sound _ _ _ _ Hhi Hy) as Hup.
  pose proof (times_nonnegative_sound _ _ _ _ Hlo Hy') as Hdown. rewrite Rmult_opp_opp in Hdown.
  unfold highest_product. destruct (never_negative Y) eqn:E; [eauto using never_negative_sound|].
  destruct (never_negative (neg Y)) eqn:E'; [eauto using never_negative_sound|].
  apply below_larger. destruct (Rle_dec 0 y); [auto|right; apply Hdown; lra].
Qed.

Lemma mul_sound X Y x y : within X x -> within Y y -> within (mul X Y) (x * y).
Proof.
  split; [rewrite Ropp_mult_distr_l|]; apply highest_product_sound; auto using neg_sound.
Qed.

(** The values of 1/x, away from x = 0. *)
Definition inverse_of_positive X := {|
  down := match up X with Some q => Some (- / q)%bigQ | None => Some 0%bigQ end;
  up := match down X with Some q => if leq 0 q then None else Some (/ - q)%bigQ | None => None end
|}.
Definition inverse X :=
  if never_negative X then inverse_of_positive X
  else if never_negative (neg X) then neg (inverse_of_positive (neg X)) else everything.

Lemma inverse_of_positive_sound X x : 0 < x -> within X x -> within (inverse_of_positive X) (/ x).
Proof.
  intros Hx [Hlo Hhi]. pose proof (Rinv_0_lt_compat x Hx). split; cbn [inverse_of_positive down up].
  - destruct (up X); compare_all; [|lra]. now apply Ropp_le_contravar, Rinv_le_contravar.
  - destruct (down X); cbn [below] in Hlo; compare_all; auto. apply Rinv_le_contravar; lra.
Qed.

Lemma inverse_sound X x : x <> 0 -> within X x -> within (inverse X) (/ x).
Proof.
  intros Hx H. pose proof (neg_sound _ _ H) as H'. unfold inverse.
  destruct (never_negative X) eqn:E; [|destruct (never_negative (neg X)) eqn:E'; [|easy]].
  - apply (never_negative_sound _ _ E) in H as ?. apply inverse_of_positive_sound; auto; lra.
  - apply (never_negative_sound _ _ E') in H' as ?. replace (/ x) with (- / - x) by (field; auto).
    apply neg_sound, inverse_of_positive_sound; auto; lra.
Qed.

Fixpoint whole_power X (n : nat) :=
  match n with
  | O => point 1
  | S O => X
  | S (S k) => mul (mul (magnitude X) (magnitude X)) (whole_power X k)
  end.

Lemma whole_power_sound X x n : within X x -> within (whole_power X n) (x ^ n).
Proof.
  intros H. enough (within (whole_power X n) (x ^ n) /\ within (whole_power X (S n)) (x ^ S n))
    by easy.
  induction n as [|n [IH IH']]; split; auto.
  - apply point_sound, real_1.
  - simpl. now rewrite Rmult_1_r.
  - replace (x ^ S (S n)) with (Rabs x * Rabs x * x ^ n) by (simpl; split_Rabs; ring).
    apply mul_sound; auto using mul_sound, magnitude_sound.
Qed.
