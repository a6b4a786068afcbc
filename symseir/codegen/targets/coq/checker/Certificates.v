(** From a certificate to a theorem about every run: the start lies behind all barriers, no step
    and no event crosses one, and all that lies behind them is within the region. *)

From Bignums Require Import BigQ.
Require Import Arith QArith Bool List Reals Lra Lia.
Require Import Butcher Sums ShuOsher Functions Runs Intervals Elementary Formulas Polynomials.
Require Import Reasons Windows Methods Gronwall Growth Barriers.
Import ListNotations.

Record jump := { guard : list (formula * formula); after : list formula }.

Record formulas := {
  input_ranges : list (formula * formula);
  first_state : jump;
  slopes : list formula;
  jumps : list jump;
  faces : list (formula * formula)
}.

(** A list of reasons has one for each barrier. *)
Record piece := { span : window; for_steps : list reason; for_jumps : list (list reason) }.

Record certificate := {
  compartments : nat;
  barriers : list barrier;
  for_the_start : list reason;
  lemmas : list lemma;
  for_faces : list reason;
  pieces : list piece;
  shu_osher : list (list Q); coefficient : Q; lookahead : Q; longest_step : Q
}.

Definition point_of (inputs : ℝ -> ℝ -> list ℝ) middle t clock (u : state) (x : name) :=
  match x with
  | Time => t | Middle => middle | Clock => clock | State k => u k | Input k =>
    nth k (inputs middle t) 0
  end.

Definition leads_to at_ (j : jump) (v : state) :=
  all_of (orders at_ (guard j)) /\ v = vector (map (value at_) (after j)).

(** The formulas are those of the system and the region. *)
Record describes (F : formulas) inputs (M : system) (region : state -> Prop) : Prop := {
  same_inputs : forall middle t s u,
    all_of (orders (point_of inputs middle t s u) (input_ranges F));
  same_start : forall u, starts_at M u -> leads_to (point_of inputs 0 0 0 u) (first_state F) u;
  same_slopes : forall middle t s u,
    slope_at M middle t u = vector (map (value (point_of inputs middle t s u)) (slopes F));
  same_jumps : forall t s u v,
    jumps_at M t u v -> any_of (map (fun j => leads_to (point_of inputs t t s u) j v) (jumps F));
  same_region : forall middle t s u, all_of (orders (point_of inputs middle t s u) (faces F)) ->
    region u
}.

Fixpoint pairwise {A B} (test : A -> B -> bool) (xs : list A) (ys : list B) :=
  match xs, ys with
  | [], _ => true
  | x :: xs, y :: ys => if test x y then pairwise test xs ys else false
  | _, [] => false
  end.
Lemma pairwise_sound {A B} (test : A -> B -> bool) x xs : forall ys,
  pairwise test xs ys = true -> In x xs -> exists y, test x y = true.
Proof.
  induction xs as [|x' xs IH]; intros [|y ys]; try easy. intros [H H']%andb_prop [<-|]; eauto.
Qed.

(** Turns tests of rationals that came out true into facts about reals. *)
Ltac as_reals H := repeat (let H' := fresh in apply andb_prop in H as [H H']);
  repeat match goal with
  | E : Qle_bool _ _ = true |- _ =>
      apply Qle_bool_imp_le, Qreals.Qle_Rle in E; rewrite ?Qreals.Q2R_mult, ?RMicromega.Q2R_0 in E
  | E : Qeq_bool _ _ = true |- _ =>
      apply Qeq_bool_eq, Qreals.Qeq_eqR in E; rewrite ?Qreals.Q2R_mult, ?RMicromega.Q2R_0 in E
  end.

Section Check.
  Variables (F : formulas) (K : certificate) (tableau : list (list Q)).

  Definition is_compartment x := match x with State k => (k <? compartments K)%nat | _ => false end.
  Notation cancels := (cancels is_compartment).
  Notation yield := (yield is_compartment).
  Notation κ := (Q2R (lookahead K)).

  Definition from_to (a b : Q) := between (BigQ.of_Q a) (BigQ.of_Q b).
  Definition clock_in w := match w with AllTime => everything | Between _ b =>
    up_to (Some (BigQ.of_Q (lookahead K * b))) end.
  Definition horizon := fold_right (fun p => hull (clock_in (span p))) (whole 0) (pieces K).

  Definition with_inputs (clock : interval) :=
    fold_left assume (input_ranges F) (plain (changed (fun _ => everything) Clock clock)).
  Definition interior := fold_left (learn is_compartment) (lemmas K)
    (with_facts (with_inputs horizon) (map (fun b => room_formula b current) (barriers K))).
  Definition during D w :=
    match w with
    | AllTime => D
    | Between a b => narrow (narrow D (Var Time) (from_to a (a + lookahead K * (b - a))))
      (Var Middle) (from_to a b)
    end.
  Definition settled D w e :=
    match w with AllTime => e | Between a b => settle (sides D) (BigQ.of_Q a) (BigQ.of_Q b) e end.

  Definition lands_inside D (j : jump) :=
    let D := fold_left assume (guard j) D in
    pairwise (fun b r =>
      cancels D (Unary Neg (room_formula b (among (after j)))) (yield D r)) (barriers K).
  Definition loss b := minus (minus (total_formula b (among (slopes F))) (Num (drift b)))
                             (Binary Mul (Num (rate b)) (slack_formula b current)).
  Definition check_piece D (p : piece) :=
    let D := during D (span p) in
    pairwise (fun b r => cancels D (settled D (span p) (loss b)) (settled D (span p) (yield D r)))
             (barriers K) (for_steps p)
    && pairwise (lands_inside D) (jumps F) (for_jumps p).
  Definition holds_zero w :=
    match w with AllTime => true | Between a b => Qle_bool a 0 && Qle_bool 0 b end.

  Definition is_well_formed b :=
    if Qeq_bool (spare b) 0
    then Qle_bool (longest_step K * rate b) (coefficient K) && Qle_bool 0 (drift b)
         && Qeq_bool (rate b * drift b) 0
    else Qle_bool 0 (spare b) && Qle_bool (rate b) 0 && Qeq_bool (drift b) 0
         && looks_no_further tableau (lookahead K).

  Definition check :=
    let D := interior in
    is_canonical tableau (shu_osher K) (coefficient K) (lookahead K)
    && forallb is_well_formed (barriers K)
    && existsb (fun p => holds_zero (span p)) (pieces K)
    && lands_inside (with_inputs (whole 0)) (first_state F) (for_the_start K)
    && pairwise (fun face r =>
      cancels D (minus (fst face) (snd face)) (yield D r)) (faces F) (for_faces K)
    && forallb (check_piece D) (pieces K).

  Variables (inputs : ℝ -> ℝ -> list ℝ) (M : system) (region : state -> Prop) (limit : ℝ).
  Hypotheses (Hdescribes : describes F inputs M region) (Hwindows :
    windows_of M = map span (pieces K)).
  Hypotheses (Hlimit : limit <= Q2R (longest_step K)) (Hcheck : check = true).

  Definition inside s u := forall b, In b (barriers K) -> 0 <= room b s u.

  Ltac parts := pose proof Hcheck as
    [[[[[(Hform & Hκ & Hahead)%is_canonical_sound Hrates]%andb_prop Hzero]%andb_prop
      Hstart]%andb_prop
      Hfaces]%andb_prop Hpieces]%andb_prop; rewrite forallb_forall in Hrates, Hpieces.

  Lemma with_inputs_sound middle t s u X :
    within X s -> in_domain (with_inputs X) (point_of inputs middle t s u).
  Proof.
    intros H. apply assume_sound, in_plain, narrowed_in_box; [apply Hdescribes|easy|exact H].
  Qed.

  Lemma interior_sound p t h middle time s u :
    In p (pieces K) -> fits (span p) t h -> s <= κ * (t + h) ->
    inside s u -> in_domain interior (point_of inputs middle time s u).
  Proof.
    intros Hp Hfits Hs Hu. apply learn_sound, with_facts_sound.
    - apply with_inputs_sound. assert (1 <= κ) by (parts; auto). unfold horizon.
      revert Hp. generalize (pieces K). intros l. induction l as [|q l IH]; [easy|].
      intros [->|]; apply hull_sound; [left|right; now apply IH].
      destruct (span p); split; try exact I. cbn [clock_in up up_to below fits] in *.
      rewrite real_of_Q, Qreals.Q2R_mult. nra.
    - apply Forall_map, Forall_forall. intros b Hb. rewrite room_formula_sound. now apply Hu.
  Qed.

  Lemma during_sound p t h c s u : In p (pieces K) -> fits (span p) t h -> 0 <= h -> 0 <= c <= κ ->
    s <= κ * (t + h) -> inside s u ->
    in_domain (during interior (span p)) (point_of inputs (t + h / 2) (t + c * h) s u).
  Proof.
    intros Hp Hfits Hh Hc Hs Hu. assert (1 <= κ) by (parts; auto).
    pose proof (interior_sound p t h (t + h / 2) (t + c * h) s u Hp Hfits Hs Hu).
    destruct (span p); auto. cbn [fits] in Hfits.
    apply narrow_sound; [apply narrow_sound; auto|]; apply between_sound; cbn [value point_of];
      rewrite !real_of_Q, ?Qreals.Q2R_plus, ?Qreals.Q2R_mult, ?Qreals.Q2R_minus; nra.
  Qed.

  Lemma lands_inside_sound D at_ j reasons v :
    lands_inside D j reasons = true -> in_domain D at_ -> leads_to at_ j v -> inside (at_ Clock) v.
  Proof.
    intros E HD [Hguard ->] b Hb. apply (assume_sound _ _ Hguard) in HD.
    destruct (pairwise_sound _ _ _ _ E Hb) as [r H].
    apply (cancels_sound _ _ at_) in H; auto using yield_sound.
    cbn [value apply_unary] in H. rewrite room_formula_sound in H. unfold room, slack in *.
    rewrite among_sound in H. lra.
  Qed.

  Lemma in_the_region p t h s u : In p (pieces K) -> fits (span p) t h -> s <= κ * (t + h) ->
    inside s u -> region u.
  Proof.
    intros Hp Hfits Hs Hu. pose proof (interior_sound p t h 0 0 s u Hp Hfits Hs Hu) as HD.
    apply (same_region _ _ _ _ Hdescribes 0 0 s). parts. revert Hfaces. generalize (for_faces K).
    induction (faces F) as [|face l IH]; intros [|r rs]; try easy. intros [H H']%andb_prop.
    split; [|eauto].
    apply cancels_sound with (2 := HD) in H; auto using yield_sound. values. lra.
  Qed.

  Lemma loses_slowly p t h c u b : In p (pieces K) -> fits (span p) t h -> 0 < h -> 0 <= c <= κ ->
    inside (κ * (t + h)) u -> In b (barriers K) ->
    total b (slope_at M (t + h / 2) (t + c * h) u) - Q2R (drift b)
    <= Q2R (rate b) * slack b (κ * (t + h)) u.
  Proof.
    intros Hp Hfits Hh Hc Hu Hb. parts.
    pose proof (during_sound p t h c _ u Hp Hfits ltac:(lra) Hc (Rle_refl _) Hu) as HD.
    set (at_ := point_of _ _ _ _ _) in HD.
    assert (Hsettled : forall e,
      value at_ (settled (during interior (span p)) (span p) e) = value at_ e).
    { intros e. destruct (span p); auto. apply settle_sound; [apply HD|]. rewrite !real_of_Q.
      simpl in *. lra. }
    destruct (andb_prop _ _ (Hpieces p Hp)) as [[r Hloss]%(pairwise_sound _ b) _]; auto.
    apply cancels_sound with (2 := HD) in Hloss; [|rewrite Hsettled; auto using yield_sound].
    rewrite Hsettled in Hloss. unfold loss in Hloss. values.
    rewrite slack_formula_sound, total_formula_sound, among_sound in Hloss.
    unfold at_ at 1 in Hloss. rewrite <- (same_slopes _ _ _ _ Hdescribes) in Hloss.
    change (slack b _ _) with (slack b (κ * (t + h)) u) in Hloss. lra.
  Qed.

  Lemma stages_stay_inside t h u U :
    inside (κ * t) u -> 0 < h <= limit -> is_step M tableau t h u U ->
    exists p, In p (pieces K) /\ fits (span p) t h /\ forall i, inside (κ * (t + h)) (U i).
  Proof.
    intros Hu Hh [(w & Hw & Hfits) Hstep]. rewrite Hwindows in Hw.
    apply in_map_iff in Hw as (p & <- & Hp). exists p. split; [|split]; auto. parts.
    intros i. induction_on_stages i IH. intros b Hb. specialize (Hu b Hb). specialize (Hrates b Hb).
    assert (Hloss := fun j L => loses_slowly p t h _ _ b Hp Hfits (proj1 Hh)
      (conj (stage_time_nonneg Hform j) (Hahead j)) (IH j L) Hb).
    unfold is_well_formed in Hrates. destruct (Qeq_bool (spare b) 0) eqn:E; as_reals Hrates.
    - unfold room in *. rewrite E, Rmult_0_l, Rplus_0_r in *.
      apply (half_space_is_kept Hform b _ t h (Q2R (longest_step K)) κ u U i Hstep); auto; lra.
    - apply (growth_is_bounded Hform b (slope_at M (t + h / 2)) t h κ u U i Hstep); auto; try lra.
      intros. apply looks_no_further_sound; auto. lra.
  Qed.

  Lemma reached_inside t u : reached M tableau limit t u ->
    exists p, In p (pieces K) /\ fits (span p) t 0 /\ inside (κ * t) u.
  Proof.
    parts. induction 1 as [u Hu|t u h U _ (_ & _ & _ & Hu) Hh Hstep
      |t u v _ (p & Hp & Hfits & Hu) Hjump].
    - apply existsb_exists in Hzero as (p & Hp & E). exists p. split; [|split]; auto.
      + destruct (span p); [easy|]. apply andb_prop in E as [E E'].
        apply Qle_bool_imp_le, Qreals.Qle_Rle in E, E'. rewrite RMicromega.Q2R_0 in *. simpl. lra.
      + rewrite Rmult_0_r. apply (lands_inside_sound _ (point_of inputs 0 0 0 u) _ _ _ Hstart);
          [apply with_inputs_sound, whole_sound|now apply Hdescribes].
    - destruct (stages_stay_inside t h u U Hu Hh Hstep) as (p & Hp & Hfits & HU).
      exists p. split; [|split]; auto. destruct (span p); simpl in *; lra.
    - exists p. split; [|split]; auto.
      assert (HD := during_sound p t 0 0 (κ * t) u Hp Hfits ltac:(lra) ltac:(lra) ltac:(lra) Hu).
      replace (t + 0 / 2) with t in HD by lra. replace (t + 0 * 0) with t in HD by lra.
      apply (same_jumps _ _ _ _ Hdescribes t (κ * t)) in Hjump.
      assert (exists j, In j (jumps F) /\
        leads_to (point_of inputs t t (κ * t) u) j v) as (j & Hj & Hv).
      { clear - Hjump. induction (jumps F) as [|j l IH]; [easy|].
        destruct Hjump as [|(k & ? & ?)%IH]; [exists j|exists k]; simpl; auto. }
      destruct (andb_prop _ _ (Hpieces p Hp)) as [_ [reasons E]%(pairwise_sound _ j)]; auto.
      apply (lands_inside_sound _ _ _ _ _ E HD Hv).
  Qed.

  Theorem check_sound t u : reached M tableau limit t u ->
    region u /\ forall h U, 0 < h <= limit -> is_step M tableau t h u U -> forall i, region (U i).
  Proof.
    intros (p & Hp & Hfits & Hu)%reached_inside. split.
    - apply (in_the_region p t 0 (κ * t)); auto. lra.
    - intros h U Hh Hstep i.
      destruct (stages_stay_inside t h u U Hu Hh Hstep) as (q & Hq & Hstep' & HU).
      apply (in_the_region q t h _ _ Hq Hstep' (Rle_refl _) (HU i)).
  Qed.
End Check.

(** To compare a formula with the model, Coq must unfold [value] and leave the functions alone. *)
Strategy expand [value apply_unary apply_binary literal point_of leads_to orders].
Strategy 100 [piecewise is_positive is_nonnegative is_zero power sinc floor frac_part].
Strategy 100 [Rmin Rmax Rabs exp ln sin cos atan tanh pow PI IZR Q2R].

Ltac inputs_lie_in_their_ranges :=
  let middle := fresh in let t := fresh in intros middle t ? ?;
  try match goal with given : forall _ _ : ℝ, all_of _ |- _ =>
    specialize (given middle t); cbn [all_of fold_right] in given; decompose [and] given
  end;
  repeat split; first [apply Rle_refl|assumption].

(** The model's definitions unfold to the values of the formulas. The check itself runs at Qed. *)
Ltac prove F K inputs := apply (check_sound F K _ inputs);
  [ split; [inputs_lie_in_their_ranges|intros; assumption|reflexivity|intros; assumption..]
  | reflexivity
  | cbv -[Rle Rinv Rmult IZR]; lra
  | vm_cast_no_check (eq_refl true) ].
