(** The ranges of elementary functions. The Interval library bounds them, in long floats. *)

From Bignums Require Import BigQ.
From Interval Require Xreal Basic Interval Float Specific_bigint Specific_ops Float_full.
Require Import Arith QArith Qreals Qround Reals Lra Lia.
Require Import Butcher Functions Intervals.

Module Long := Specific_ops.SpecificFloat Specific_bigint.BigIntRadix2.
Module Balls := Float_full.FloatIntervalFull Long.

(** More bits than the certificate's bounds were found with, so that ours lie inside them. *)
Definition bits := Long.PtoP 230.
Notation holds ball x := (Interval.contains (Balls.convert ball) (Xreal.Xreal x)).

Definition ball_of (q : bigQ) :=
  let (n, d) := BigQ.to_Q q in Balls.div bits (Balls.fromZ bits n) (Balls.fromZ bits (Zpos d)).

Lemma ball_of_sound q : holds (ball_of q) (real q).
Proof.
  unfold ball_of, real. destruct (BigQ.to_Q q) as [n d].
  generalize (Balls.div_correct bits _ _ _ _
    (Balls.fromZ_correct bits n) (Balls.fromZ_correct bits (Zpos d))).
  cbn [Xreal.Xbind2]. unfold Xreal.Xdiv'. now rewrite Xreal.is_zero_false by (apply not_0_IZR; lia).
Qed.

Definition to_ball X := Balls.meet
  match down X with Some q => Balls.upper_extent (ball_of (- q)) | None => Balls.whole end
  match up X with Some q => Balls.lower_extent (ball_of q) | None => Balls.whole end.

Lemma to_ball_sound X x : within X x -> holds (to_ball X) x.
Proof.
  intros [Hlo Hhi]. apply Balls.meet_correct.
  - destruct (down X); [|apply Balls.whole_correct].
    apply (Balls.upper_extent_correct _ _ _ (ball_of_sound _)). rewrite real_opp. simpl in Hlo. lra.
  - destruct (up X); [|apply Balls.whole_correct].
    now apply (Balls.lower_extent_correct _ _ _ (ball_of_sound _)).
Qed.

Definition exactly (f : Long.type) : option bigQ :=
  match Long.toF f with
  | Basic.Fnan => None
  | Basic.Fzero => Some 0%bigQ
  | Basic.Float sign m e =>
      Some (BigQ.of_Q (inject_Z (if sign then Zneg m else Zpos m)) * BigQ.power 2 e)%bigQ
  end.

Lemma exactly_sound f :
  Long.toX f = match exactly f with Some q => Xreal.Xreal (real q) | None => Xreal.Xnan end.
Proof.
  unfold exactly, Long.toX. destruct (Long.toF f) as [| |sign m e]; cbn [Basic.FtoX];
    [easy|now rewrite real_0|].
  f_equal. rewrite real_mul, real_of_Q. unfold real. rewrite (Qeq_eqR _ _ (BigQ.spec_power _ _)).
  rewrite RMicromega.Q2RpowerRZ by now left.
  replace (Q2R (BigQ.to_Q 2)) with 2 by (change (2 = 2 * / 1); field).
  unfold Basic.FtoR, Q2R, Rdiv. cbn [inject_Z Qnum Qden]. change (Zaux.radix_val _) with 2%Z.
  rewrite Rinv_1, Rmult_1_r.
  destruct e; rewrite ?mult_IZR, ?Zpower_pos_powerRZ; simpl powerRZ; ring.
Qed.

Definition of_ball (ball : Balls.type) :=
  match ball with
  | Float.Inan => everything
  | Float.Ibnd lo hi => {| down := option_map BigQ.opp (exactly lo); up := exactly hi |}
  end.

Lemma of_ball_sound ball x : holds ball x -> within (of_ball ball) x.
Proof.
  destruct ball as [|lo hi]; [easy|]. unfold Balls.convert. destruct (_ && _)%bool; [|simpl; lra].
  change Balls.F.toX with Long.toX. rewrite !exactly_sound. unfold within; cbn [of_ball down up].
  destruct (exactly lo), (exactly hi); cbn [Interval.contains option_map]; compare_all; lra.
Qed.

Lemma through f enclose X x : Balls.extension f enclose -> within X x ->
  forall y, f (Xreal.Xreal x) = Xreal.Xreal y -> within (of_ball (enclose (to_ball X))) y.
Proof. intros H Hx y E. apply of_ball_sound. rewrite <- E. now apply H, to_ball_sound. Qed.

Definition pi_range := of_ball (Balls.pi bits).
Lemma pi_range_sound : within pi_range PI.
Proof. apply of_ball_sound, Balls.pi_correct. Qed.

(** Beyond these ends the exact value would have too many digits to write out. *)
Definition tamed (b : bound) (least most : bigQ) :=
  if at_most b most then larger b (Some least) else None.
Definition exp_range X := of_ball (Balls.exp bits
  (to_ball {| down := tamed (down X) (-700) 2700; up := tamed (up X) (-2700) 700 |})).

Lemma exp_range_sound X x : within X x -> within (exp_range X) (exp x).
Proof.
  intros []. apply (through _ _ _ x (Balls.exp_correct bits)); [|easy].
  split; unfold tamed; cbn [down up]; destruct at_most; try easy; apply below_larger; auto.
Qed.

Definition ln_ball X := of_ball (Balls.ln bits (to_ball X)).
Lemma ln_ball_sound X x : 0 < x -> within X x -> within (ln_ball X) (ln x).
Proof.
  intros Hx H. apply (through _ _ _ x (Balls.ln_correct bits) H). cbn [Xreal.Xbind].
  unfold Xreal.Xln'. now rewrite Xreal.is_positive_true.
Qed.

(** The values of ln x for x > 0. *)
Definition ln_range X :=
  if always_positive X then ln_ball X
  else match up X with Some q => up_to (up (ln_ball (point q))) | None => everything end.

Lemma ln_range_sound X x : 0 < x -> within X x -> within (ln_range X) (ln x).
Proof.
  intros Hx H. unfold ln_range. destruct always_positive; [now apply ln_ball_sound|].
  destruct H as [_ H], (up X) as [q|]; [|easy]. split; [easy|]. cbn [below] in H.
  apply (below_le _ (ln (real q))); [apply ln_ball_sound, point_sound; lra|].
  destruct H as [| ->]; auto using Rle_refl, Rlt_le, ln_increasing.
Qed.

Definition atan_range X := of_ball (Balls.atan bits (to_ball X)).
Lemma atan_range_sound X x : within X x -> within (atan_range X) (atan x).
Proof. intros H. now apply (through _ _ _ x (Balls.atan_correct bits) H). Qed.

Definition whole (k : Z) := point (BigQ.of_Q (inject_Z k)).
Lemma whole_sound k : within (whole k) (IZR k).
Proof. apply point_sound. rewrite real_of_Q. unfold Q2R; simpl. field. Qed.

Definition tanh_range X :=
  add (whole 1) (mul (whole (-2)) (inverse (add (whole 1) (exp_range (add X X))))).
Lemma tanh_by_exp x : tanh x = 1 + -2 * / (1 + exp (x + x)).
Proof.
  unfold tanh, sinh, cosh. rewrite exp_plus, exp_Ropp. pose proof (exp_pos x). field. split; nra.
Qed.
Lemma tanh_range_sound X x : within X x -> within (tanh_range X) (tanh x).
Proof.
  intros H. rewrite tanh_by_exp. pose proof (exp_pos (x + x)).
  apply add_sound, mul_sound, inverse_sound, add_sound, exp_range_sound, add_sound;
    auto using whole_sound; lra.
Qed.

(** The library's ranges of sin and cos are sharp only near 0, so whole turns are taken off. *)
Definition turns X : Z :=
  match down X with
  | Some q => Qfloor ((1 # 2) - BigQ.to_Q q / (6283185307179586 # 1000000000000000))
  | None => 0
  end.
Definition unwound X := add X (mul (whole (-2 * turns X)) pi_range).
Definition wave enclose X :=
  meet (of_ball (enclose bits (to_ball (unwound X)))) (hull (whole (-1)) (whole 1)).

Lemma unwound_sound X x : within X x ->
  exists y, within (unwound X) y /\ sin y = sin x /\ cos y = cos x.
Proof.
  intros H. exists (x + IZR (-2 * turns X) * PI).
  split; [apply add_sound, mul_sound; auto using whole_sound, pi_range_sound|].
  replace (IZR _ * PI) with (2 * (IZR (- turns X) * PI)) by (rewrite mult_IZR, opp_IZR; ring).
  rewrite sin_plus, cos_plus, sin_2a, cos_2a_sin, (sin_eq_0_1 (_ * PI)) by eauto. split; ring.
Qed.

Lemma sin_range_sound X x : within X x -> within (wave Balls.sin X) (sin x).
Proof.
  intros (y & H & <- & _)%unwound_sound. apply meet_sound.
  - now apply (through _ _ _ y (Balls.sin_correct bits) H).
  - eapply hull_connected; auto using whole_sound, SIN_bound.
Qed.
Lemma cos_range_sound X x : within X x -> within (wave Balls.cos X) (cos x).
Proof.
  intros (y & H & _ & <-)%unwound_sound. apply meet_sound.
  - now apply (through _ _ _ y (Balls.cos_correct bits) H).
  - eapply hull_connected; auto using whole_sound, COS_bound.
Qed.

(** The mean value theorem. *)
Lemma mean_value f f' a b : (forall x, a <= x <= b \/ b <= x <= a -> derivable_pt_lim f x (f' x)) ->
  exists x, (a <= x <= b \/ b <= x <= a) /\ f b - f a = f' x * (b - a).
Proof.
  intros H. destruct (Rtotal_order a b) as [L|[<-|L]]; [|exists a; lra|];
    destruct (MVT_cor2 f f' _ _ L) as (x & E & ?); auto; exists x; lra.
Qed.

Definition sinc_range X :=
  let near_zero := wave Balls.cos (hull (whole 0) X) in
  if never_zero X then meet near_zero (mul (wave Balls.sin X) (inverse X)) else near_zero.

Lemma sinc_range_sound X x : within X x -> within (sinc_range X) (sinc x).
Proof.
  intros H. assert (within (wave Balls.cos (hull (whole 0) X)) (sinc x)).
  { destruct (mean_value sin cos 0 x) as (y & Hy & E); [auto using derivable_pt_lim_sin|].
    replace (sinc x) with (cos y); [eauto using cos_range_sound, hull_connected, whole_sound|].
    unfold sinc. destruct Req_EM_T; [replace y with 0 by lra; apply cos_0|].
    rewrite sin_0, !Rminus_0_r in E. rewrite E. now field. }
  unfold sinc_range. destruct never_zero eqn:E; [apply meet_sound|]; auto.
  apply (never_zero_sound _ _ E) in H as Hx. unfold sinc. destruct Req_EM_T; [easy|].
  apply mul_sound; auto using sin_range_sound, inverse_sound.
Qed.

Definition floor_of (q : bigQ) := BigQ.of_Q (inject_Z (Qfloor (BigQ.to_Q q))).
Definition floor_range X :=
  {| down := option_map (fun q => - floor_of (- q))%bigQ (down X); up :=
    option_map floor_of (up X) |}.

Lemma floor_range_sound X x : within X x -> within (floor_range X) (floor x).
Proof.
  assert (Hwhole : forall k, Q2R (inject_Z k) = IZR k) by (intros; unfold Q2R; simpl; field).
  assert (Hfloor : forall q, exists k, real (floor_of q) = IZR k /\ IZR k <= real q < IZR k + 1).
  { intros q. eexists. unfold floor_of. rewrite real_of_Q, <- plus_IZR, <- !Hwhole.
    split; [easy|]. split; [apply Qle_Rle, Qfloor_le|apply Qlt_Rlt, Qlt_floor]. }
  assert (Hle : forall j k, IZR j < IZR k + 1 -> IZR j <= IZR k).
  { intros j k. rewrite <- plus_IZR. intros ?%lt_IZR. apply IZR_le. lia. }
  intros [Hlo Hhi]. destruct (base_Int_part x). unfold floor. split; cbn [floor_range down up].
  - destruct (down X) as [q|]; [|easy]. cbn [option_map below] in *. rewrite real_opp.
    destruct (Hfloor (- q)%bigQ) as (k & -> & Hk). rewrite real_opp in Hk.
    apply Ropp_le_contravar, Hle. lra.
  - destruct (up X) as [q|]; [|easy]. cbn [option_map below] in *.
    destruct (Hfloor q) as (k & -> & Hk). apply Hle. lra.
Qed.
