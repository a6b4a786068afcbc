(** The rules of a certificate. Each reason yields a formula that is ≥ 0 on a domain.
    A reason whose premise fails yields 0, which is of no help to anything that cites it. *)

From Bignums Require Import BigQ.
Require Import QArith Bool List Reals Lra.
Require Import Butcher Functions Intervals Elementary Formulas Slopes Polynomials.
Import ListNotations.

Inductive side := Upper | Lower.

Inductive reason :=
| Nothing
| Known (k : nat)
| Evident (e : formula)  (* by its enclosure *)
| Both (r s : reason)
| Product (r s : reason)
| Reciprocal (q : formula)  (* 1 − q·(1/q) *)
| Cases (test : formula)  (* 1 − [holds] − [fails] *)
| Guard (test : formula) (holds : bool)  (* [holds]·(a − b), or [fails]·(b − a) *)
| Extreme (kink : formula) (first : bool)  (* a − min(a, b), or max(a, b) − a *)
| Enclosure (e : formula) (top : Q) (boxes : tree)  (* top − e *)
| MeanValue (u x : formula) (steepest : Q)  (* steepest·x − u *)
| AtMost (a b : formula) (r : reason)  (* b − a, if a − b + r is ≤ 0 term by term *)
| Either (x a b : formula) (if_zero otherwise : reason)  (* the same, with a reason for each case *)
| Narrowed (s : side) (e : formula) (r rest : reason).  (* rest, once r has bounded e *)

Inductive lemma := Range (s : side) (e : formula) (r : reason) | Fact (r : reason).

Definition narrow D e X :=
  match e with
  | Var x => {| sides := changed (sides D) x (meet (sides D x) X);
                sums := sums D; nonzero := nonzero D; facts := facts D |}
  | Binary Add _ _ => {| sides := sides D; sums := (e, X) :: sums D; nonzero := nonzero D; facts :=
    facts D |}
  | _ => D
  end.
Definition away_from_zero D e :=
  {| sides := sides D; sums := sums D; nonzero := e :: nonzero D; facts := facts D |}.
Definition with_facts D more :=
  {| sides := sides D; sums := sums D; nonzero := nonzero D; facts := facts D ++ more |}.

Lemma narrow_sound D at_ e X :
  in_domain D at_ -> within X (value at_ e) -> in_domain (narrow D e X) at_.
Proof.
  intros HD H. destruct e as [| | | |[]|]; auto; destruct HD; split; cbn [narrow sides sums]; auto.
  apply narrowed_in_box, meet_sound; auto.
Qed.
Lemma with_facts_sound D at_ more :
  in_domain D at_ -> Forall (fun e => 0 <= value at_ e) more -> in_domain (with_facts D more) at_.
Proof. intros [] H. split; auto. now apply Forall_app. Qed.

Section Reasons.
  Variable is_compartment : name -> bool.

  Definition cancels D e gain := at_most (highest D is_compartment (Binary Add e gain)) 0.
  Definition bounded D s e gain := narrow D e
    match s with
    | Upper => up_to (highest D is_compartment (Binary Add e gain))
    | Lower => neg (up_to (highest D is_compartment (Binary Add (Unary Neg e) gain)))
    end.

  Lemma cancels_sound D at_ e gain :
    cancels D e gain = true -> in_domain D at_ -> 0 <= value at_ gain -> value at_ e <= 0.
  Proof. intros E HD H. apply at_most_0 with (2 := highest_sound _ _ HD _ _) in E. values. lra. Qed.
  Lemma bounded_sound D at_ s e gain :
    in_domain D at_ -> 0 <= value at_ gain -> in_domain (bounded D s e gain) at_.
  Proof.
    intros HD H. apply narrow_sound; auto. destruct s; split; try exact I;
      (eapply below_le; [apply (highest_sound _ _ HD)|values; lra]).
  Qed.

  (** u ≤ 0 where x = 0, and u rises no faster than this on the way from there. *)
  Definition rises_slowly (B : box) u x (steepest : Q) :=
    never_negative (B x) && cancels (plain (changed B x (whole 0))) u (Num 0)
    && at_most (up (slope (changed B x (hull (B x) (whole 0))) x u)) (BigQ.of_Q steepest).

  Lemma rises_slowly_sound B at_ u x steepest :
    rises_slowly B u x steepest = true -> in_box B at_ -> value at_ u <= Q2R steepest * at_ x.
  Proof.
    intros [[Hx Hzero]%andb_prop Hslope]%andb_prop HB.
    apply never_negative_sound with (2 := HB x) in Hx.
    apply (cancels_sound _ (changed at_ x 0)) in Hzero;
      [|auto using in_plain, changed_in_box, whole_sound|apply Rle_refl].
    destruct Hx as [Hx|E]; [|rewrite E, unchanged in Hzero; rewrite <- E in *; lra].
    destruct (slope_sound (changed B x (hull (B x) (whole 0))) at_ x 0 u) as (s & [_ Hs] & E);
      [auto using narrowed_in_box, hull_sound| |lra|].
    - unfold changed. rewrite internal_name_dec_lb; auto using hull_sound, whole_sound.
    - apply (at_most_sound _ _ _ Hslope) in Hs. rewrite real_of_Q in Hs. nra.
  Qed.

  Definition provided (premise : bool) e := if premise then e else Num 0.

  Fixpoint yield D (r : reason) : formula :=
    match r with
    | Nothing => Num 0
    | Known k => nth k (facts D) (Num 0)
    | Evident e => provided (never_negative (enclose D e)) e
    | Both r s => Binary Add (yield D r) (yield D s)
    | Product r s => Binary Mul (yield D r) (yield D s)
    | Reciprocal q => minus (Num 1) (Binary Mul q (Unary Inv q))
    | Cases test => minus (Num 1) (Binary Add (indicator test true) (indicator test false))
    | Guard (Unary (IsPositive | IsNonnegative) gap as test) holds =>
        Binary Mul (indicator test holds) (if holds then gap else Unary Neg gap)
    | Extreme (Binary Min a b as kink) first => minus (if first then a else b) kink
    | Extreme (Binary Max a b as kink) first => minus kink (if first then a else b)
    | Enclosure e top boxes =>
        provided (if at_most (up (enclose D e)) (BigQ.of_Q top) then true
                  else stays_below (sides D) (nonzero D) e (BigQ.of_Q top) boxes) (minus (Num top)
                    e)
    | MeanValue u (Var x) steepest =>
        provided (rises_slowly (sides D) u x steepest) (minus (Binary Mul (Num steepest) (Var x)) u)
    | AtMost a b r => provided (cancels D (minus a b) (yield D r)) (minus b a)
    | Either x a b r s =>
        let empty := narrow D x (whole 0) in
        let filled := away_from_zero D x in
        provided ((if never_zero (enclose D x) then true
          else cancels empty (minus a b) (yield empty r))
                  && cancels filled (minus a b) (yield filled s)) (minus b a)
    | Narrowed s e r rest => yield (bounded D s e (yield D r)) rest
    | _ => Num 0
    end.

  Theorem yield_sound at_ r : forall D, in_domain D at_ -> 0 <= value at_ (yield D r).
  Proof.
    assert (Hzero : 0 <= value at_ (Num 0)) by apply Rle_refl.
    assert (Hprovided : forall b e, (b = true -> 0 <= value at_ e) -> 0 <= value at_ (provided b e))
      by (intros []; auto).
    induction r; intros D HD; cbn [yield]; auto; pose proof (enclose_sound D at_ HD) as Hencloses.
    - destruct (nth_in_or_default k (facts D) (Num 0)) as [H| ->]; auto.
      now apply (proj1 (Forall_forall _ _) (facts_hold _ _ HD)).
    - eauto using never_negative_sound.
    - apply Rplus_le_le_0_compat; auto.
    - apply Rmult_le_pos; auto.
    - values. destruct (Req_dec (value at_ q) 0) as [->|]; [|rewrite Rinv_r]; lra.
    - unfold indicator. values. unfold piecewise. destruct Req_EM_T; lra.
    - destruct test as [| | |[]| |]; auto; destruct holds; unfold indicator; values;
        unfold piecewise, is_positive, is_nonnegative; destruct Req_EM_T;
        (destruct Rlt_dec || destruct Rle_dec); lra.
    - destruct kink as [| | | |[]|]; auto; destruct first; values; unfold Rmin, Rmax;
        destruct Rle_dec; lra.
    - apply Hprovided. intros E. enough (H : value at_ e <= real (BigQ.of_Q top))
        by (rewrite real_of_Q in H; values; lra).
      destruct at_most eqn:E'; [apply (at_most_sound _ _ _ E'), Hencloses|].
      apply (stays_below_sound _ _ _ _ _ _ E); apply HD.
    - destruct x; auto. apply Hprovided.
      intros E%(rises_slowly_sound _ at_); [values; lra|apply HD].
    - apply Hprovided. intros E%(cancels_sound _ at_); auto. values. lra.
    - apply Hprovided. intros [E E']%andb_prop.
      enough (value at_ (minus a b) <= 0) by (values; lra).
      destruct (Req_dec (value at_ x) 0) as [Hx|Hx].
      + destruct never_zero eqn:Z; [now apply never_zero_sound with (2 := Hencloses x) in Z|].
        assert (in_domain (narrow D x (whole 0)) at_)
          by (apply narrow_sound; [|rewrite Hx; apply whole_sound]; auto).
        apply (cancels_sound _ _ _ _ E); auto.
      + assert (in_domain (away_from_zero D x) at_) by (destruct HD; split; simpl; auto).
        apply (cancels_sound _ _ _ _ E'); auto.
    - auto using bounded_sound.
  Qed.

  Definition learn D (l : lemma) :=
    match l with Range s e r => bounded D s e (yield D r) | Fact r => with_facts D [yield D r] end.

  Lemma learn_sound at_ lemmas :
    forall D, in_domain D at_ -> in_domain (fold_left learn lemmas D) at_.
  Proof.
    induction lemmas as [|[] ? IH]; intros; auto; apply IH; cbn [learn];
      auto using bounded_sound, with_facts_sound, yield_sound.
  Qed.
End Reasons.

(** Each pair (a, b) says that a ≤ b. *)
Definition orders (at_ : name -> ℝ) (pairs : list (formula * formula)) :=
  map (fun pair => value at_ (fst pair) <= value at_ (snd pair)) pairs.
Definition assume D (pair : formula * formula) :=
  let (a, b) := pair in narrow (narrow D a (up_to (up (enclose D b)))) b
    (neg (up_to (down (enclose D a)))).

Lemma assume_sound at_ pairs : fold_right and True (orders at_ pairs) ->
  forall D, in_domain D at_ -> in_domain (fold_left assume pairs D) at_.
Proof.
  induction pairs as [|[a b] pairs IH]; auto. intros [H Hrest] D HD. apply IH; auto.
  cbn [fst snd] in H.
  destruct (enclose_sound D at_ HD a) as [Ha _], (enclose_sound D at_ HD b) as [_ Hb].
  apply narrow_sound; [apply narrow_sound; auto|]; split; try exact I;
    [apply (below_le _ _ _ Hb)|apply (below_le _ _ _ Ha)]; lra.
Qed.
