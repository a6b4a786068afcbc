(** How fast a formula changes with one variable, and the certificate's trees of boxes.
    Difference quotients serve in place of derivatives, so a kink needs no special care. *)

From Bignums Require Import BigQ.
Require Import QArith Bool List Reals Lra FunctionalExtensionality.
Require Import Butcher Functions Intervals Elementary Formulas.

Definition secant (S : interval) (dx dy : ℝ) := exists s, within S s /\ dy = s * dx.

Lemma secant_any dx dy : (dx = 0 -> dy = 0) -> secant everything dx dy.
Proof. intros H. exists (dy / dx). split; [easy|]. destruct (Req_dec dx 0); [nra|now field]. Qed.
Lemma secant_whole k dx dy : dy = IZR k * dx -> secant (whole k) dx dy.
Proof. exists (IZR k). auto using whole_sound. Qed.
Lemma secant_add S T dx dy dz d : secant S dx dy -> secant T dx dz -> d = dy + dz ->
  secant (add S T) dx d.
Proof. intros (s & ? & ->) (t & ? & ->) ->. exists (s + t). split; [now apply add_sound|ring]. Qed.
Lemma secant_chain S T dx dy dz : secant S dy dz -> secant T dx dy -> secant (mul S T) dx dz.
Proof. intros (s & ? & ->) (t & ? & ->). exists (s * t). split; [now apply mul_sound|ring]. Qed.
Lemma secant_hull S T dx dy dz d : secant S dx dy -> secant T dx dz ->
  dy <= d <= dz \/ dz <= d <= dy -> secant (hull S T) dx d.
Proof.
  intros (s & Hs & ->) (t & Ht & ->) H. destruct (Req_dec dx 0) as [->|].
  - exists s. split; [apply hull_sound; auto|lra].
  - exists (d / dx). assert (E : d = d / dx * dx) by now field. split; [|easy].
    apply (hull_connected _ _ _ _ _ Hs Ht). revert E. generalize (d / dx). intros r ->.
    destruct (Rlt_dec 0 dx), H; [left|right|right|left]; nra.
Qed.

Lemma secant_derivative f f' X S a b : within X a -> within X b ->
  (forall x, within X x -> derivable_pt_lim f x (f' x) /\ within S (f' x)) ->
  secant S (b - a) (f b - f a).
Proof.
  intros Ha Hb H.
  assert (Hon : forall x, a <= x <= b \/ b <= x <= a -> within X x)
    by (intros x []; eauto using connected).
  destruct (mean_value f f' a b) as (x & Hx & E); [intros; now apply H, Hon|].
  exists (f' x). split; [now apply H, Hon|easy].
Qed.

Lemma derivative_near f g x d radius : 0 < radius -> derivable_pt_lim f x d ->
  (forall y, x - radius < y < x + radius -> f y = g y) -> derivable_pt_lim g x d.
Proof. intros. apply (derivable_pt_lim_locally_ext f g x (x - radius) (x + radius)); auto; lra. Qed.

Lemma same_derivative f x d d' : derivable_pt_lim f x d -> d = d' -> derivable_pt_lim f x d'.
Proof. now intros ? <-. Qed.

Lemma tanh_derivative x : derivable_pt_lim tanh x (1 + - tanh x ^ 2).
Proof.
  assert (cosh x <> 0) by (unfold cosh; pose proof (exp_pos x); pose proof (exp_pos (- x)); lra).
  eapply same_derivative; [apply (derivable_pt_lim_div sinh cosh);
    auto using derivable_pt_lim_sinh, derivable_pt_lim_cosh|]. unfold tanh, Rsqr. now field.
Qed.

Lemma sinc_derivative x : x <> 0 -> derivable_pt_lim sinc x (cos x * / x + - (sin x * (/ x) ^ 2)).
Proof.
  intros Hx. apply (derivative_near (sin / id)%F _ _ _ (Rabs x)); [now apply Rabs_pos_lt|..].
  - eapply same_derivative; [apply derivable_pt_lim_div;
      auto using derivable_pt_lim_sin, derivable_pt_lim_id|]. unfold id, Rsqr. now field.
  - intros y Hy. unfold sinc. destruct Req_EM_T; [split_Rabs; lra|easy].
Qed.

(** X is the range of the argument, and V that of the result. *)
Definition unary_slope g X V :=
  match g with
  | Neg => whole (-1)
  | Inv => if never_zero X then neg (mul V V) else everything
  | Pow n => mul (whole (Z.of_nat n)) (whole_power X (pred n))
  | Exp => V
  | Ln => if always_positive X then inverse X else everything
  | Sin => wave Balls.cos X
  | Cos => neg (wave Balls.sin X)
  | Atan => inverse (add (whole 1) (whole_power X 2))
  | Tanh => add (whole 1) (neg (whole_power V 2))
  | Sinc => if never_zero X
            then add (mul (wave Balls.cos X) (inverse X))
                     (neg (mul (wave Balls.sin X) (whole_power (inverse X) 2)))
            else everything
  | Abs => either (never_negative X) (never_negative (neg X)) (whole 1) (whole (-1))
  | Frac => if as_point (floor_range X) then whole 1 else everything
  | Floor | IsPositive | IsNonnegative | IsZero => if as_point V then whole 0 else everything
  end.

Lemma unary_slope_sound g X V a b : within X a -> within X b ->
  (forall x, within X x -> within V (apply_unary g x)) ->
  secant (unary_slope g X V) (b - a) (apply_unary g b - apply_unary g a).
Proof.
  intros Ha Hb HV. pose proof (fun f f' S => secant_derivative f f' X S a b Ha Hb) as Hsmooth.
  assert (Hany : secant everything (b - a) (apply_unary g b - apply_unary g a)).
  { apply secant_any. intros ->%Rminus_diag_uniq. ring. }
  assert (Hflat : secant (if as_point V then whole 0 else everything) (b - a)
                         (apply_unary g b - apply_unary g a)).
  { destruct as_point eqn:E; auto. apply secant_whole.
    rewrite (as_point_sound _ _ _ E (HV _ Ha)), (as_point_sound _ _ _ E (HV _ Hb)). ring. }
  destruct g; cbn [unary_slope apply_unary] in *; try exact Hflat; clear Hflat.
  - apply secant_whole. ring.
  - destruct never_zero eqn:E; auto. exists (- (/ a * / b)).
    split; [auto using neg_sound, mul_sound|field; split; now apply (never_zero_sound X)].
  - apply (Hsmooth (fun x => x ^ n) (fun x => INR n * x ^ pred n)).
    split; [apply derivable_pt_lim_pow|].
    rewrite INR_IZR_INZ. auto using mul_sound, whole_sound, whole_power_sound.
  - apply (Hsmooth exp exp). auto using derivable_pt_lim_exp.
  - destruct always_positive eqn:E; auto. apply (Hsmooth ln Rinv). intros x Hx.
    apply (always_positive_sound _ _ E) in Hx as ?.
    auto using derivable_pt_lim_ln, inverse_sound, Rgt_not_eq.
  - apply (Hsmooth sin cos). auto using derivable_pt_lim_sin, cos_range_sound.
  - apply (Hsmooth cos (fun x => - sin x)).
    auto using derivable_pt_lim_cos, neg_sound, sin_range_sound.
  - apply (Hsmooth atan (fun x => / (1 + x ^ 2))). split; [apply derivable_pt_lim_atan|].
    apply inverse_sound; [nra|]. auto using add_sound, whole_sound, whole_power_sound.
  - eapply Hsmooth. split; [apply tanh_derivative|].
    apply add_sound, neg_sound, whole_power_sound; auto using whole_sound.
  - destruct never_zero eqn:E; auto. eapply Hsmooth. intros x Hx.
    apply (never_zero_sound _ _ E) in Hx as ?. split; [now apply sinc_derivative|].
    apply add_sound; [|apply neg_sound]; apply mul_sound;
      auto using whole_power_sound, inverse_sound, sin_range_sound, cos_range_sound.
  - unfold either. destruct (never_negative X) eqn:E; [|destruct (never_negative (neg X)) eqn:E'].
    + apply (never_negative_sound _ _ E) in Ha, Hb. apply secant_whole. split_Rabs; lra.
    + apply neg_sound, (never_negative_sound _ _ E') in Ha, Hb. apply secant_whole. split_Rabs; lra.
    + eapply secant_hull; try apply secant_whole, eq_refl. split_Rabs; lra.
  - destruct as_point eqn:E; auto. apply floor_range_sound, (as_point_sound _ _ _ E) in Ha, Hb.
    apply secant_whole. unfold frac_part, floor in *. lra.
Qed.

(** From 0 to x, the quotient is x^(p − 1). Between two positive bases it is p·x^(p − 1). *)
Definition base_slope X P :=
  let lowered := binary_range Power (never_zero X) X (add P (whole (-1))) in
  if always_positive X then mul P lowered else hull (mul P lowered) lowered.

Lemma base_slope_sound X P p a b : never_negative X = true -> within X a -> within X b ->
  within P p ->
  secant (base_slope X P) (b - a) (power b p - power a p).
Proof.
  intros E Ha Hb Hp. unfold base_slope. set (lowered := binary_range _ _ _ _).
  assert (Hlowered : forall x, within X x -> within lowered (power x (p + -1))).
  { intros.
    apply (binary_range_sound Power); eauto using never_zero_sound, add_sound, whole_sound. }
  assert (Hpositive : 0 < a -> 0 < b -> secant (mul P lowered) (b - a) (power b p - power a p)).
  { intros. destruct (mean_value (fun x => Rpower x p) (fun x =>
      p * Rpower x (p - 1)) a b) as (x & Hx & Ex).
    { intros. apply derivable_pt_lim_power. lra. }
    exists (p * power x (p + -1)).
    split; [apply mul_sound, Hlowered; destruct Hx; eauto using connected|].
    unfold power. repeat (destruct Rlt_dec; [|lra]). exact Ex. }
  destruct always_positive eqn:E'; [eauto using always_positive_sound|].
  assert (Hfrom_zero : forall x, power x p - power 0 p = power x (p + -1) * x).
  { intros x. unfold power. destruct (Rlt_dec 0 0), (Rlt_dec 0 x); try lra.
    rewrite <- (Rpower_1 x) at 3 by auto. rewrite <- Rpower_plus, Rminus_0_r. f_equal. ring. }
  destruct (never_negative_sound _ _ E Ha) as [| <-], (never_negative_sound _ _ E Hb) as [| <-].
  - destruct Hpositive as (s & ? & ?); auto. exists s. auto using hull_sound.
  - exists (power a (p + -1)). specialize (Hfrom_zero a). split; [auto using hull_sound|lra].
  - exists (power b (p + -1)). specialize (Hfrom_zero b). split; [auto using hull_sound|lra].
  - exists (power 0 (p + -1)). split; [auto using hull_sound|lra].
Qed.

Lemma exponent_slope_sound X P V x p q : within X x -> within P p -> within P q ->
  (forall r, within P r -> within V (power x r)) ->
  secant (mul V (unary_range Ln (never_zero X) X)) (q - p) (power x q - power x p).
Proof.
  intros Hx Hp Hq HV. apply (secant_derivative (power x) (fun r => power x r * ln x) P); auto.
  split; [|apply mul_sound, (unary_range_sound Ln); eauto using never_zero_sound].
  unfold power, Rpower. destruct Rlt_dec; [|rewrite Rmult_0_l; apply derivable_pt_lim_const].
  apply (derivable_pt_lim_comp (fun r => r * ln x) exp); [|apply derivable_pt_lim_exp].
  eapply same_derivative; [apply (derivable_pt_lim_scal_right id), derivable_pt_lim_id|ring].
Qed.

Definition binary_slope g X Y V S T :=
  let above := never_negative (add X (neg Y)) in
  let under := never_negative (add Y (neg X)) in
  match g with
  | Add => add S T
  | Mul => add (mul Y S) (mul X T)
  | Power => add (mul (if never_negative X then base_slope X Y else everything) S)
                 (if only_zero T then whole 0 else mul (mul V (unary_range Ln (never_zero X) X)) T)
  | Min => either under above S T
  | Max => either above under S T
  end.

Lemma binary_slope_sound g X Y V S T dx a b p q :
  within X a -> within X b -> within Y p -> within Y q ->
  (forall x y, within X x -> within Y y -> within V (apply_binary g x y)) ->
  secant S dx (b - a) -> secant T dx (q - p) ->
  secant (binary_slope g X Y V S T) dx (apply_binary g b q - apply_binary g a p).
Proof.
  intros Ha Hb Hp Hq HV HS HT.
  assert (Horder : forall X Y x y, never_negative (add X (neg Y)) = true ->
    within X x -> within Y y -> y <= x).
  { intros ? ? x y E Hx Hy.
    generalize (never_negative_sound _ _ E (add_sound _ _ _ _ Hx (neg_sound _ _ Hy))). lra. }
  destruct g; cbn [binary_slope apply_binary] in *; unfold either.
  - apply (secant_add _ _ _ _ _ _ HS HT). ring.
  - apply (secant_add _ _ _ (q * (b - a)) (a * (q - p))); [..|ring];
      (eapply secant_chain; [eexists; split; [|reflexivity]|]; eassumption).
  - apply (secant_add _ _ _ (power b p - power a p) (power b q - power b p)); [..|ring].
    + apply (secant_chain _ _ _ (b - a)); auto.
      destruct never_negative eqn:E; [now apply base_slope_sound|].
      apply secant_any. intros ->%Rminus_diag_uniq. ring.
    + destruct only_zero eqn:E; [|eapply secant_chain; eauto using exponent_slope_sound].
      destruct HT as (s & ->%(only_zero_sound _ _ E) & ?). replace q with p by lra.
      apply secant_whole. ring.
  - destruct (never_negative (add Y _)) eqn:E; [now rewrite !Rmin_left by eauto|].
    destruct (never_negative (add X _)) eqn:E'; [now rewrite !Rmin_right by eauto|].
    apply (secant_hull _ _ _ _ _ _ HS HT). unfold Rmin. repeat destruct Rle_dec; lra.
  - destruct (never_negative (add X _)) eqn:E; [now rewrite !Rmax_left by eauto|].
    destruct (never_negative (add Y _)) eqn:E'; [now rewrite !Rmax_right by eauto|].
    apply (secant_hull _ _ _ _ _ _ HS HT). unfold Rmax. repeat destruct Rle_dec; lra.
Qed.

(** The range of a formula, and that of its difference quotients in x, in one pass. *)
Fixpoint range_and_slope (B : box) (x : name) (e : formula) : interval * interval :=
  match e with
  | Num _ | Pi => (enclose (plain B) e, whole 0)
  | Var y => (B y, if name_beq y x then whole 1 else whole 0)
  | Unary g a =>
      let (X, S) := range_and_slope B x a in
      let V := unary_range g (never_zero X) X in (V, mul (unary_slope g X V) S)
  | Binary g a b =>
      let (X, S) := range_and_slope B x a in
      let (Y, T) := range_and_slope B x b in
      let V := binary_range g (never_zero X) X Y in (V, binary_slope g X Y V S T)
  | If test a b =>
      let (Z, R) := range_and_slope B x test in
      let (X, S) := range_and_slope B x a in
      let (Y, T) := range_and_slope B x b in
      (either (only_zero Z) (never_zero Z) Y X,
       if only_zero Z then T else if never_zero Z then S
       else if only_zero R then hull S T else everything)
  end.
Definition slope B x e := snd (range_and_slope B x e).

Lemma range_and_slope_sound B at_ x a e : in_box B at_ -> within (B x) a -> a <> at_ x ->
  let (V, S) := range_and_slope B x e in
  within V (value (changed at_ x a) e) /\ within V (value at_ e) /\
  secant S (at_ x - a) (value at_ e - value (changed at_ x a) e).
Proof.
  intros HB Ha Hmoved.
  assert (in_box B (changed at_ x a)).
  { intros y. unfold changed. destruct name_beq eqn:E; auto.
    now apply internal_name_dec_bl in E as ->. }
  induction e; cbn [range_and_slope].
  1, 3: split; [|split; [|apply secant_whole; cbn [value]; ring]]; apply enclose_sound, in_plain;
    auto.
  - cbn [value]. unfold changed. destruct name_beq eqn:E; [apply internal_name_dec_bl in E as ->|];
      (split; [|split]; auto; apply secant_whole; ring).
  - destruct (range_and_slope B x e) as [X S], IHe as (H1 & H1' & HS).
    assert (HV := fun x H => unary_range_sound g _ X x (fun E => never_zero_sound X x E H) H).
    split; [|split]; cbn [value]; auto. eapply secant_chain; eauto using unary_slope_sound.
  - destruct (range_and_slope B x e1) as [X S], IHe1 as (H1 & H1' & HS).
    destruct (range_and_slope B x e2) as [Y T], IHe2 as (H2 & H2' & HT).
    assert (HV := fun x y H =>
      binary_range_sound g _ X Y x y (fun E => never_zero_sound X x E H) H).
    split; [|split]; cbn [value]; auto using binary_slope_sound.
  - destruct (range_and_slope B x e1) as [Z R], IHe1 as (H1 & H1' & r & Hr & ER).
    destruct (range_and_slope B x e2) as [X S], IHe2 as (H2 & H2' & HS).
    destruct (range_and_slope B x e3) as [Y T], IHe3 as (H3 & H3' & HT). cbn [value].
    unfold piecewise.
    split; [|split]; try (apply either_zero_sound; eauto using only_zero_sound, never_zero_sound).
    destruct (only_zero Z) eqn:E;
      [|destruct (never_zero Z) eqn:E'; [|destruct (only_zero R) eqn:E'']].
    + apply (only_zero_sound _ _ E) in H1, H1'. now repeat destruct Req_EM_T.
    + apply (never_zero_sound _ _ E') in H1, H1'. now repeat destruct Req_EM_T.
    + apply (only_zero_sound _ _ E'') in Hr as ->. apply (secant_hull _ _ _ _ _ _ HS HT).
      repeat destruct Req_EM_T; lra.
    + apply secant_any. lra.
Qed.

Lemma slope_sound B at_ x a e : in_box B at_ -> within (B x) a -> a <> at_ x ->
  secant (slope B x e) (at_ x - a) (value at_ e - value (changed at_ x a) e).
Proof.
  intros HB Ha Hmoved. generalize (range_and_slope_sound B at_ x a e HB Ha Hmoved). unfold slope.
  now destruct range_and_slope.
Qed.

Lemma unchanged (at_ : name -> ℝ) x : changed at_ x (at_ x) = at_.
Proof.
  extensionality y. unfold changed. destruct name_beq eqn:E; auto.
  now apply internal_name_dec_bl in E as ->.
Qed.

Inductive tree :=
| Leaf
| Split (x : name) (at_ : Q) (lower upper : tree)
| Monotone (x : name) (rest : tree)  (* the highest value lies at one end of this side *)
| Centred (x : name) (rest : tree).  (* the mean value form, about the middle of this side *)

Definition contains X (q : bigQ) :=
  match down X with Some p => leq (- q) p | None => true end
  && match up X with Some p => leq q p | None => true end.
Lemma contains_sound X q : contains X q = true -> within X (real q).
Proof. unfold contains, within. destruct (down X), (up X); compare_all; try easy; lra. Qed.

Definition rises S :=
  match down S, up S with Some p, Some q => leq p q | Some _, None => true | None, _ => false end.

Definition anchor (is_centred : bool) X S : option bigQ :=
  match is_centred, down X, up X with
  | true, Some p, Some q => Some (BigQ.red ((q + - p) * / 2))
  | _, lo, hi => if rises S then hi else option_map BigQ.opp lo
  end.

(** Is the formula at most [top] on the box? Those in [apart] are not 0 at the point in question. *)
Fixpoint stays_below (B : box) (apart : list formula) (e : formula) (top : bigQ) (t : tree) :=
  let from_anchor is_centred x (continue : box -> bigQ -> bool) :=
    let S := slope B x e in
    match anchor is_centred (B x) S with
    | Some a => match up (mul S (add (B x) (neg (point a)))) with
                | Some rise => contains (B x) a && leq 0 rise
                               && continue (changed B x (point a)) (top + - rise)%bigQ
                | None => false
                end
    | None => false
    end in
  match t with
  | Leaf => at_most (up (enclose {| sides := B; sums := nil; nonzero := apart; facts :=
    nil |} e)) top
  | Split x q lower upper =>
      let q := BigQ.of_Q q in
      let part X := changed B x (meet (B x) X) in
      if at_most (up (B x)) q then stays_below B apart e top lower
      else if at_most (down (B x)) (- q) then stays_below B apart e top upper
      else stays_below (part (up_to (Some q))) apart e top lower
           && stays_below (part (neg (up_to (Some (- q)%bigQ)))) apart e top upper
  | Monotone x rest => from_anchor false x (fun B top => stays_below B nil e top rest)
  | Centred x rest => from_anchor true x (fun B top => stays_below B nil e top rest)
  end.

Lemma rise_sound B at_ x a e rise : in_box B at_ -> within (B x) (real a) ->
  up (mul (slope B x e) (add (B x) (neg (point a)))) = Some rise ->
  value at_ e <= value (changed at_ x (real a)) e + Rmax 0 (real rise).
Proof.
  intros HB Ha E. pose proof (Rmax_l 0 (real rise)). pose proof (Rmax_r 0 (real rise)).
  destruct (Req_dec (real a) (at_ x)) as [->|Hmoved]; [rewrite unchanged; lra|].
  destruct (slope_sound B at_ x _ e HB Ha Hmoved) as (s & Hs & Es).
  destruct (mul_sound _ _ _ _ Hs
    (add_sound _ _ _ _ (HB x) (neg_sound _ _ (point_sound a _ eq_refl))))
    as [_ Hrise]. rewrite E in Hrise. cbn [below] in Hrise. lra.
Qed.

Lemma stays_below_sound e t : forall B apart top at_, stays_below B apart e top t = true ->
  in_box B at_ -> Forall (fun z => value at_ z <> 0) apart -> value at_ e <= real top.
Proof.
  induction t as [|x q lower IHlower upper IHupper|x rest IH|x rest IH];
    intros B apart top at_ E HB Hapart; cbn [stays_below] in E.
  1: apply (at_most_sound _ _ _ E), enclose_sound; split; simpl; auto.
  1: { destruct (at_most (up _) _); [eauto|]. destruct (at_most (down _) _); [eauto|].
    apply andb_prop in E as [E E']. destruct (Rle_dec (at_ x) (real (BigQ.of_Q q)));
      [apply (IHlower _ _ _ _ E)|apply (IHupper _ _ _ _ E')]; auto;
      apply narrowed_in_box, meet_sound; auto; split; try easy.
    cbn [down neg up up_to below]. rewrite real_opp. lra. }
  all: destruct anchor as [a|]; [|easy]; destruct (up _) as [rise|] eqn:Erise; [|easy].
  all: apply andb_prop in E as [[Ha%contains_sound Hrise]%andb_prop E].
  all: apply (IH _ _ _ (changed at_ x (real a))) in E; auto using changed_in_box, point_sound.
  all: apply (rise_sound _ at_) in Erise; auto.
  all: destruct (leq_spec 0 rise); [|easy]; autorewrite with exact in *;
    rewrite Rmax_right in Erise; lra.
Qed.
