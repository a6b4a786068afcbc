(** Formulas as data, their values, and their ranges over a box. *)

From Bignums Require Import BigQ.
Require Import QArith Qreals Bool List Reals Lra.
Require Import Butcher Functions Intervals Elementary.

Inductive name := Time | Middle | Clock | State (k : nat) | Input (k : nat).
Inductive unary :=
| Neg | Inv | Pow (n : nat) | Exp | Ln | Sin | Cos | Atan | Tanh | Sinc | Abs | Floor | Frac
| IsPositive | IsNonnegative | IsZero.
Inductive binary := Add | Mul | Power | Min | Max.
Inductive formula :=
| Num (q : Q) | Var (x : name) | Pi
| Unary (g : unary) (a : formula) | Binary (g : binary) (a b : formula) | If (test a b : formula).
Scheme Equality for name.
Scheme Equality for unary.
Scheme Equality for binary.

Definition apply_unary g : ℝ -> ℝ :=
  match g with
  | Neg => Ropp | Inv => Rinv | Pow n => fun x => x ^ n | Exp => exp | Ln => ln | Sin => sin
  | Cos => cos | Atan => atan | Tanh => tanh | Sinc => sinc | Abs => Rabs | Floor => floor
  | Frac => frac_part | IsPositive => is_positive | IsNonnegative => is_nonnegative
  | IsZero => is_zero
  end.
Definition apply_binary g :=
  match g with Add => Rplus | Mul => Rmult | Power => power | Min => Rmin | Max => Rmax end.

(** A number is read as Coq reads the same digits, so that a value is the model's formula itself. *)
Definition literal (q : Q) := match q with n # 1 => IZR n | _ => Q2R q end.

Fixpoint value (at_ : name -> ℝ) (e : formula) : ℝ :=
  match e with
  | Num q => literal q
  | Var x => at_ x
  | Pi => PI
  | Unary g a => apply_unary g (value at_ a)
  | Binary g a b => apply_binary g (value at_ a) (value at_ b)
  | If test a b => piecewise (value at_ a) (value at_ test) (value at_ b)
  end.

Lemma literal_is q : literal q = Q2R q.
Proof. destruct q as [n [| |]]; try easy. unfold Q2R; simpl. field. Qed.

Definition minus a b := Binary Add a (Unary Neg b).
Ltac values := cbn [value minus apply_unary apply_binary] in *;
  change (literal 0) with 0 in *; change (literal 1) with 1 in *; rewrite ?literal_is in *.

Fixpoint same (e e' : formula) : bool :=
  match e, e' with
  | Num p, Num q => Qeq_bool p q
  | Var x, Var y => name_beq x y
  | Pi, Pi => true
  | Unary g a, Unary g' a' => if unary_beq g g' then same a a' else false
  | Binary g a b, Binary g' a' b' =>
      if binary_beq g g' then if same b b' then same a a' else false else false
  | If c a b, If c' a' b' => if same c c' then if same a a' then same b b' else false else false
  | _, _ => false
  end.

Lemma same_sound at_ e e' : same e e' = true -> value at_ e = value at_ e'.
Proof.
  revert e'. induction e; intros []; try easy; cbn [same value].
  - rewrite !literal_is. now intros ?%Qeq_bool_eq%Qeq_eqR.
  - now intros ->%internal_name_dec_bl.
  - intros [->%internal_unary_dec_bl ->%IHe]%andb_prop. easy.
  - intros [->%internal_binary_dec_bl [->%IHe2 ->%IHe1]%andb_prop]%andb_prop. easy.
  - intros [->%IHe1 [->%IHe2 ->%IHe3]%andb_prop]%andb_prop. easy.
Qed.

Fixpoint reads (wanted : name -> bool) (e : formula) : bool :=
  match e with
  | Num _ | Pi => false
  | Var x => wanted x
  | Unary _ a => reads wanted a
  | Binary _ a b => reads wanted a || reads wanted b
  | If c a b => reads wanted c || reads wanted a || reads wanted b
  end.

Definition only_zero X := never_negative X && never_negative (neg X).
Lemma only_zero_sound X x : only_zero X = true -> within X x -> x = 0.
Proof.
  intros [E E']%andb_prop H. pose proof (never_negative_sound _ _ E H).
  pose proof (never_negative_sound _ _ E' (neg_sound _ _ H)). lra.
Qed.

(** The range of something that is in X if a condition holds, and is otherwise in Y. *)
Definition either (always never : bool) X Y := if always then X else if never then Y else hull X Y.

Lemma either_sound (P : Prop) (test : {P} + {~ P}) always never X Y x y :
  (always = true -> P) -> (never = true -> ~ P) -> (P -> within X x) -> (~ P -> within Y y) ->
  within (either always never X Y) (if test then x else y).
Proof. destruct test, always, never; simpl; intuition auto using hull_sound. Qed.

Lemma either_zero_sound always never X Y x a b :
  (always = true -> x = 0) -> (never = true -> x <> 0) -> within X a -> (x <> 0 -> within Y b) ->
  within (either always never X Y) (if Req_EM_T x 0 then a else b).
Proof. intros. apply either_sound; auto. Qed.

(** [apart] says that x is not 0. Like 1/x, ln x and a power are 0 where they are undefined. *)
Definition of_positive (apart : bool) X Y :=
  either (apart && never_negative X) (never_negative (neg X)) Y (whole 0).

Lemma of_positive_sound apart X Y x y : (apart = true -> x <> 0) -> within X x ->
  (0 < x -> within Y y) -> within (of_positive apart X Y) (if Rlt_dec 0 x then y else 0).
Proof.
  intros Hapart H Hy. apply either_sound; auto using whole_sound.
  - intros [?%Hapart E]%andb_prop. apply (never_negative_sound _ _ E) in H. lra.
  - intros E. apply neg_sound, (never_negative_sound _ _ E) in H. lra.
Qed.

Definition unary_range g (apart : bool) X :=
  match g with
  | Neg => neg X
  | Inv => either (only_zero X) apart (whole 0) (inverse X)
  | Pow n => whole_power X n
  | Exp => exp_range X
  | Ln => of_positive apart X (ln_range X)
  | Sin => wave Balls.sin X
  | Cos => wave Balls.cos X
  | Atan => atan_range X
  | Tanh => tanh_range X
  | Sinc => sinc_range X
  | Abs => magnitude X
  | Floor => floor_range X
  | Frac => meet (hull (whole 0) (whole 1)) (add X (neg (floor_range X)))
  | IsPositive => of_positive apart X (whole 1)
  | IsNonnegative => either (never_negative X) (negative (up X)) (whole 1) (whole 0)
  | IsZero => either (only_zero X) apart (whole 1) (whole 0)
  end.

Lemma unary_range_sound g apart X x : (apart = true -> x <> 0) -> within X x ->
  within (unary_range g apart X) (apply_unary g x).
Proof.
  intros Hapart H. destruct g; cbn [unary_range apply_unary];
    auto using neg_sound, whole_power_sound, exp_range_sound, sin_range_sound, cos_range_sound,
      atan_range_sound, tanh_range_sound, sinc_range_sound, magnitude_sound, floor_range_sound.
  - replace (/ x) with (if Req_EM_T x 0 then 0 else / x)
      by (destruct Req_EM_T; subst; now rewrite ?Rinv_0).
    apply either_zero_sound; eauto using only_zero_sound, whole_sound, inverse_sound.
  - replace (ln x) with (if Rlt_dec 0 x then ln x else 0) by (unfold ln; now destruct Rlt_dec).
    apply of_positive_sound; auto using ln_range_sound.
  - apply meet_sound; [|now apply add_sound, neg_sound, floor_range_sound].
    eapply hull_connected; try apply whole_sound. destruct (base_fp x). lra.
  - apply of_positive_sound; auto using whole_sound.
  - apply either_sound; eauto using whole_sound, never_negative_sound.
    intros E. apply Rlt_not_le, (negative_sound _ _ E), H.
  - apply either_zero_sound; eauto using only_zero_sound, whole_sound.
Qed.

(** A whole exponent gives an exact range, which exp and ln would not. *)
Definition power_range X Y :=
  match option_map (fun q => Qred (BigQ.to_Q q)) (as_point Y) with
  | Some (k # 1) =>
      if (Z.abs k <=? 100)%Z then whole_power (if (k <? 0)%Z then inverse X else X) (Z.abs_nat k)
      else exp_range (mul Y (ln_range X))
  | _ => exp_range (mul Y (ln_range X))
  end.

Lemma power_range_sound X Y x y : 0 < x -> within X x -> within Y y ->
  within (power_range X Y) (Rpower x y).
Proof.
  intros Hpositive Hx Hy. unfold power_range.
  assert (H : within (exp_range (mul Y (ln_range X))) (Rpower x y))
    by now apply exp_range_sound, mul_sound, ln_range_sound.
  destruct as_point as [q|] eqn:E; [|exact H]. apply as_point_sound with (2 := Hy) in E.
  unfold real in E. rewrite <- (Qeq_eqR _ _ (Qred_correct _)), <- literal_is in E. cbn [option_map].
  destruct (Qred _) as [k [| |]]; try exact H. destruct (_ <=? _)%Z; [|exact H].
  rewrite E. cbn [literal]. rewrite <- powerRZ_Rpower by auto.
  destruct k; cbn [powerRZ Z.ltb Z.compare Z.abs_nat]; rewrite <- ?pow_inv;
    [apply (whole_power_sound X x 0)|apply whole_power_sound..];
    auto using inverse_sound, Rgt_not_eq.
Qed.

Definition binary_range g (apart : bool) X Y :=
  match g with
  | Add => add X Y
  | Mul => mul X Y
  | Power => of_positive apart X (power_range X Y)
  | Min => neg (maximum (neg X) (neg Y))
  | Max => maximum X Y
  end.

Lemma binary_range_sound g apart X Y x y : (apart = true -> x <> 0) -> within X x -> within Y y ->
  within (binary_range g apart X Y) (apply_binary g x y).
Proof.
  intros. destruct g; cbn [binary_range apply_binary];
    auto using add_sound, mul_sound, maximum_sound.
  - apply of_positive_sound; auto using power_range_sound.
  - rewrite <- (Ropp_involutive (Rmin x y)), (Ropp_Rmin x y). auto using neg_sound, maximum_sound.
Qed.

Definition box := name -> interval.
Definition in_box (B : box) (at_ : name -> ℝ) := forall x, within (B x) (at_ x).
Definition changed {T} (B : name -> T) x X := fun y => if name_beq y x then X else B y.

Lemma changed_in_box B at_ x X a :
  in_box B at_ -> within X a -> in_box (changed B x X) (changed at_ x a).
Proof. intros H Ha y. unfold changed. now destruct name_beq. Qed.
Lemma narrowed_in_box B at_ x X : in_box B at_ -> within X (at_ x) -> in_box (changed B x X) at_.
Proof.
  intros H Hx y. unfold changed. destruct name_beq eqn:E; auto.
  now apply internal_name_dec_bl in E as ->.
Qed.

(** All that is known of a point. Each of the facts is ≥ 0 there. *)
Record domain := {
  sides : box; sums : list (formula * interval); nonzero : list formula; facts : list formula
}.
Definition plain (B : box) := {| sides := B; sums := nil; nonzero := nil; facts := nil |}.

Record in_domain D at_ : Prop := {
  in_sides : in_box (sides D) at_;
  in_sums : Forall (fun known => within (snd known) (value at_ (fst known))) (sums D);
  are_nonzero : Forall (fun e => value at_ e <> 0) (nonzero D);
  facts_hold : Forall (fun e => 0 <= value at_ e) (facts D)
}.

Lemma in_plain B at_ : in_box B at_ -> in_domain (plain B) at_.
Proof. split; simpl; auto. Qed.

Definition is_apart D e X := never_zero X || existsb (same e) (nonzero D).
Definition with_sums D e X :=
  fold_right (fun known X => if same e (fst known) then meet X (snd known) else X) X (sums D).

Fixpoint enclose D (e : formula) : interval :=
  match e with
  | Num q => point (BigQ.of_Q q)
  | Var x => sides D x
  | Pi => pi_range
  | Unary g a => let X := enclose D a in unary_range g (is_apart D a X) X
  | Binary Add a b => with_sums D e (add (enclose D a) (enclose D b))
  | Binary g a b => let X := enclose D a in binary_range g (is_apart D a X) X (enclose D b)
  | If test a b =>
      let X := enclose D test in either (only_zero X) (is_apart D test X) (enclose D b)
        (enclose D a)
  end.

Lemma enclose_sound D at_ : in_domain D at_ -> forall e, within (enclose D e) (value at_ e).
Proof.
  intros [Hbox Hsums Hnonzero _].
  assert (Hapart : forall e X, within X (value at_ e) -> is_apart D e X = true -> value at_ e <> 0).
  { intros e X H [E|(z & Hz & E)%existsb_exists]%orb_prop; [now apply (never_zero_sound X)|].
    rewrite (same_sound _ _ _ E). now apply (proj1 (Forall_forall _ _) Hnonzero). }
  assert (Hsum : forall e X, within X (value at_ e) -> within (with_sums D e X) (value at_ e)).
  { intros e X H. unfold with_sums. induction Hsums; cbn [fold_right]; auto.
    destruct same eqn:E; auto. apply meet_sound; auto. now rewrite (same_sound _ _ _ E). }
  induction e; cbn [enclose].
  - apply point_sound. now rewrite real_of_Q, <- literal_is.
  - apply Hbox.
  - apply pi_range_sound.
  - apply unary_range_sound; eauto.
  - destruct g; [now apply Hsum, add_sound|apply binary_range_sound; eauto..].
  - apply either_zero_sound; eauto using only_zero_sound.
Qed.
