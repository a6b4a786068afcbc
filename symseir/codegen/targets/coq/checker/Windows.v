(** The middle of a step lies strictly inside its window. That decides the tests that read it. *)

From Bignums Require Import BigQ.
Require Import QArith Bool List Reals Lra.
Require Import Butcher Functions Intervals Elementary Formulas Slopes.

Section Window.
  Variables (B : box) (first last : bigQ).

  (** By its enclosure, or because it is ≥ 0 at one end and rises from there. *)
  Definition positive_inside (e : formula) :=
    let X := enclose (plain B) e in
    let from q := contains (B Middle) q
      && never_negative (enclose (plain (changed B Middle (point q))) e) in
    if always_positive X then true else if never_negative (neg X) then false
    else let S := slope B Middle e in
         if always_positive S then from first else if always_positive (neg S) then from last
           else false.

  Definition by_sign (gap above under otherwise : formula) :=
    if negb (reads (name_beq Middle) gap) then otherwise
    else if positive_inside gap then above
    else if positive_inside (Unary Neg gap) then under else otherwise.

  Fixpoint settle (e : formula) : formula :=
    match e with
    | Unary g a =>
        let a := settle a in
        match g with
        | IsPositive | IsNonnegative => by_sign a (Num 1) (Num 0) (Unary g a)
        | IsZero => by_sign a (Num 0) (Num 0) (Unary g a)
        | Abs => by_sign a a (Unary Neg a) (Unary g a)
        | _ => Unary g a
        end
    | Binary g a b =>
        let (a, b) := (settle a, settle b) in
        match g with
        | Min => by_sign (minus a b) b a (Binary g a b)
        | Max => by_sign (minus a b) a b (Binary g a b)
        | _ => Binary g a b
        end
    | If test a b =>
        match settle test with
        | Num q => if Qeq_bool q 0 then settle b else settle a
        | test => If test (settle a) (settle b)
        end
    | _ => e
    end.

  Variable at_ : name -> ℝ.
  Hypotheses (HB : in_box B at_) (Hinside : real first < at_ Middle < real last).

  Lemma positive_inside_sound e : positive_inside e = true -> 0 < value at_ e.
  Proof.
    unfold positive_inside. destruct always_positive eqn:E.
    { intros _. now apply (always_positive_sound _ _ E), enclose_sound, in_plain. }
    destruct (never_negative (neg _)); [easy|].
    assert (Hfrom : forall q, real q <> at_ Middle ->
      contains (B Middle) q && never_negative (enclose (plain (changed B Middle (point q))) e)
        = true ->
      exists s, within (slope B Middle e) s /\ s * (at_ Middle - real q) <= value at_ e).
    { intros q Hq [Hin%contains_sound Hend]%andb_prop.
      destruct (slope_sound B at_ Middle _ e HB Hin Hq) as (s & Hs & Es). exists s. split; auto.
      apply (never_negative_sound _ (value (changed at_ Middle (real q)) e)) in Hend; [lra|].
      auto using enclose_sound, in_plain, changed_in_box, point_sound. }
    destruct (always_positive (slope _ _ _)) eqn:Up;
      [|destruct (always_positive (neg _)) eqn:Down; [|easy]];
      (intros (s & Hs & ?)%Hfrom; [|lra]).
    - apply (always_positive_sound _ _ Up) in Hs. nra.
    - apply neg_sound, (always_positive_sound _ _ Down) in Hs. nra.
  Qed.

  Lemma by_sign_sound gap above under otherwise x :
    (0 < value at_ gap -> value at_ above = x) -> (value at_ gap < 0 -> value at_ under = x) ->
    value at_ otherwise = x -> value at_ (by_sign gap above under otherwise) = x.
  Proof.
    intros Habove Hunder H. unfold by_sign. destruct negb; auto.
    destruct (positive_inside gap) eqn:E; [auto using positive_inside_sound|].
    destruct (positive_inside (Unary Neg gap)) eqn:E'; auto.
    apply Hunder. apply positive_inside_sound in E'. values. lra.
  Qed.

  Theorem settle_sound e : value at_ (settle e) = value at_ e.
  Proof.
    induction e as [| | |g a IHa|g a IHa b IHb|test IHtest a IHa b IHb]; auto; cbn [settle].
    - destruct g; try apply by_sign_sound; cbn [value literal apply_unary]; rewrite ?IHa; auto;
        unfold is_positive, is_nonnegative, is_zero, Rabs; intros;
        (destruct Rlt_dec || destruct Rle_dec || destruct Req_EM_T || destruct Rcase_abs); lra.
    - destruct g; try apply by_sign_sound; values; rewrite ?IHa, ?IHb; auto;
        unfold Rmin, Rmax; intros; destruct Rle_dec; lra.
    - cbn [value]. rewrite <- IHtest, <- IHa, <- IHb. destruct (settle test); auto.
      cbn [value]. rewrite literal_is. unfold piecewise. rewrite <- RMicromega.Q2R_0.
      destruct Qeq_bool eqn:E, Req_EM_T as [H|H]; auto.
      + now apply Qeq_bool_eq, Qreals.Qeq_eqR in E.
      + now apply Qreals.eqR_Qeq, Qeq_eq_bool in H; congruence.
  Qed.
End Window.
