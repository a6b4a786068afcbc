(** Formulas as polynomials in atoms, and their bounds term by term. Every power of 0 counts as 0
    here, the 0th too, so that x / x is x^0 and not 1. *)

From Bignums Require Import BigQ.
Require Import QArith Qreals Bool List Reals Lra.
Require Import Butcher Functions Intervals Elementary Formulas.
Import ListNotations.

Definition is_whole (k : Q) := match Qden k with 1%positive => true | _ => false end.
Definition raise (x : ℝ) (k : Q) :=
  if is_whole k then if Req_EM_T x 0 then 0 else powerRZ x (Qnum k) else power x (Q2R k).
Definition add_exponents (p q : Q) :=
  if is_whole p && is_whole q then (Qnum p + Qnum q) # 1 else Qred (p + q).

Lemma raise_nonnegative x k : 0 <= x -> raise x k = power x (Q2R k).
Proof.
  intros H. destruct k as [n [| |]]; try easy. rewrite <- literal_is. unfold raise, power; simpl.
  destruct Req_EM_T, Rlt_dec; try lra. now apply powerRZ_Rpower.
Qed.
Lemma raise_one x : raise x 1 = x.
Proof. unfold raise; simpl. destruct Req_EM_T; lra. Qed.
Lemma raise_opp x k : raise x (- k) = / raise x k.
Proof.
  unfold raise, power. rewrite Q2R_opp, Rpower_Ropp. change (is_whole (- k)) with (is_whole k).
  destruct is_whole; [destruct Req_EM_T|destruct Rlt_dec]; rewrite ?Rinv_0; auto.
  apply powerRZ_neg'.
Qed.
Lemma raise_add x p q : is_whole p && is_whole q = true \/ 0 <= x ->
  raise x (add_exponents p q) = raise x p * raise x q.
Proof.
  unfold add_exponents. destruct (_ && _) eqn:E.
  - intros _. unfold raise. apply andb_prop in E as [-> ->]. simpl.
    destruct Req_EM_T; [ring|now apply powerRZ_add].
  - intros [|H]; [easy|].
    rewrite !raise_nonnegative, (Qeq_eqR _ _ (Qred_correct _)), Q2R_plus by auto.
    unfold power. destruct Rlt_dec; [apply Rpower_plus|ring].
Qed.

Lemma power_nonnegative x p : 0 <= power x p.
Proof. unfold power. destruct Rlt_dec; [apply Rlt_le, exp_pos|lra]. Qed.
Lemma power_of_one p : power 1 p = 1.
Proof. unfold power, Rpower. destruct Rlt_dec; [|lra]. now rewrite ln_1, Rmult_0_r, exp_0. Qed.
Lemma power_of_product x y p : 0 <= x -> 0 <= y -> power (x * y) p = power x p * power y p.
Proof.
  intros. unfold power. destruct (Rlt_dec 0 x), (Rlt_dec 0 y), Rlt_dec; try nra.
  now rewrite Rpower_mult_distr.
Qed.
Lemma power_of_power x p q : power (power x p) q = power x (p * q).
Proof.
  unfold power. pose proof (exp_pos (p * ln x)) as H. fold (Rpower x p) in H.
  destruct (Rlt_dec 0 x), Rlt_dec; try lra. apply Rpower_mult.
Qed.

Definition monomial := list (formula * Q).
Definition polynomial := list (bigQ * monomial).

Section Algebra.
  Variables (D : domain) (at_ : name -> ℝ).
  Hypothesis HD : in_domain D at_.
  Let encloses := enclose_sound D at_ HD.

  Fixpoint product_of (m : monomial) :=
    match m with [] => 1 | (e, k) :: rest => raise (value at_ e) k * product_of rest end.
  Fixpoint sum_of (p : polynomial) :=
    match p with [] => 0 | (c, m) :: rest => real c * product_of m + sum_of rest end.

  (** Only an atom that is never negative may have its fractional powers merged. *)
  Fixpoint times_factor e k (m : monomial) : monomial :=
    match m with
    | [] => [(e, k)]
    | (e', k') :: rest =>
        if (if same e e' then if is_whole k && is_whole k' then true
          else never_negative (enclose D e)
            else false)
        then (e', add_exponents k k') :: rest else (e', k') :: times_factor e k rest
    end.
  Definition times (m m' : monomial) := fold_right (fun f => times_factor (fst f) (snd f)) m' m.

  Lemma times_sound m m' : product_of (times m m') = product_of m * product_of m'.
  Proof.
    induction m as [|[e k] m IH]; cbn [times fold_right product_of fst snd]; [ring|].
    rewrite Rmult_assoc, <- IH. unfold times.
    generalize (fold_right (fun f => times_factor (fst f) (snd f)) m' m).
    intros l. induction l as [|[e' k'] l IHl]; cbn [times_factor product_of]; [easy|].
    destruct (if same e e' then _ else _) eqn:E; cbn [product_of]; [|rewrite IHl; ring].
    apply andb_prop in E as [<-%(same_sound at_) E]. rewrite raise_add; [ring|].
    destruct (_ && _); eauto using never_negative_sound.
  Qed.

  Fixpoint without e k (m : monomial) : option monomial :=
    match m with
    | [] => None
    | (e', k') :: rest =>
        if (if same e e' then Z.eqb (Qnum k) (Qnum k') && Pos.eqb (Qden k) (Qden k') else false)
        then Some rest else option_map (cons (e', k')) (without e k rest)
    end.
  Fixpoint alike (m m' : monomial) :=
    match m with
    | [] => match m' with [] => true | _ => false end
    | (e, k) :: rest => match without e k m' with Some left_over => alike rest left_over | None =>
      false end
    end.

  Lemma without_sound e k m : forall rest,
    without e k m = Some rest -> product_of m = raise (value at_ e) k * product_of rest.
  Proof.
    induction m as [|[e' k'] m IH]; [easy|]. cbn [without product_of]. intros rest.
    destruct (if same e e' then _ else _) eqn:E.
    - intros [= <-]. destruct k, k'.
      apply andb_prop in E as [->%(same_sound at_) [E%Z.eqb_eq E'%Pos.eqb_eq]%andb_prop].
      simpl in E, E'. now subst.
    - destruct without; [|easy]. intros [= <-]. rewrite (IH _ eq_refl). cbn [product_of]. ring.
  Qed.
  Lemma alike_sound m : forall m', alike m m' = true -> product_of m = product_of m'.
  Proof.
    induction m as [|[e k] m IH]; intros m'; cbn [alike product_of]; [now destruct m'|].
    destruct without eqn:E; [|easy]. intros ->%IH. now apply without_sound in E.
  Qed.

  Definition term (c : bigQ) (m : monomial) (rest : polynomial) :=
    if equal c 0 then rest else (c, m) :: rest.
  Fixpoint add_term c m (p : polynomial) : polynomial :=
    match p with
    | [] => term c m []
    | (c', m') :: rest => if alike m m' then term (c + c') m' rest
      else (c', m') :: add_term c m rest
    end.

  (** Adds c·m·p to q. *)
  Definition add_multiple c m (p q : polynomial) :=
    fold_right (fun t => add_term (c * fst t) (times m (snd t))) q p.
  Definition product (p q : polynomial) :=
    fold_right (fun t => add_multiple (fst t) (snd t) q) [] p.
  Definition atom e k : polynomial := [(1%bigQ, [(e, k)])].
  Fixpoint repeated p n := match n with O => [(1%bigQ, [])] | S k => product p (repeated p k) end.

  Lemma term_sound c m p : sum_of (term c m p) = real c * product_of m + sum_of p.
  Proof. unfold term. destruct equal eqn:E; [|easy]. rewrite (equal_sound _ _ E), real_0. ring. Qed.
  Lemma add_term_sound c m p : sum_of (add_term c m p) = real c * product_of m + sum_of p.
  Proof.
    induction p as [|[c' m'] p IH]; cbn [add_term]; [apply term_sound|].
    destruct alike eqn:E; cbn [sum_of];
      [rewrite term_sound, real_add, (alike_sound _ _ E)|rewrite IH]; ring.
  Qed.
  Lemma add_multiple_sound c m p q :
    sum_of (add_multiple c m p q) = real c * product_of m * sum_of p + sum_of q.
  Proof.
    unfold add_multiple. induction p as [|[c' m'] p IH]; cbn [fold_right sum_of fst snd];
      [|rewrite add_term_sound, IH, real_mul, times_sound]; ring.
  Qed.
  Lemma product_sound p q : sum_of (product p q) = sum_of p * sum_of q.
  Proof.
    unfold product. induction p as [|[c m] p IH]; cbn [fold_right sum_of fst snd];
      [|rewrite add_multiple_sound, IH]; ring.
  Qed.
  Lemma atom_sound e k : sum_of (atom e k) = raise (value at_ e) k.
  Proof. cbn [atom sum_of product_of]. rewrite real_1. ring. Qed.
  Lemma repeated_sound p n : sum_of (repeated p n) = sum_of p ^ n.
  Proof.
    induction n; cbn [repeated pow];
      [cbn [sum_of product_of]; rewrite real_1|rewrite product_sound, IHn]; ring.
  Qed.

  (** In these two, p is the expansion of e. *)
  Definition reciprocal e (p : polynomial) : polynomial :=
    match p with
    | [(c, m)] => [((/ c)%bigQ, map (fun f => (fst f, (- snd f)%Q)) m)]
    | _ => atom e (-1)
    end.
  Definition root e (p : polynomial) (k : Q) : polynomial :=
    match p with
    | [(c, m)] =>
        if leq 0 c && forallb (fun f => never_negative (enclose D (fst f))) m
        then product (if equal c 1 then repeated [] 0 else atom (Num (Qred (BigQ.to_Q c))) k)
                     [(1%bigQ, map (fun f => (fst f, Qred (snd f * k))) m)]
        else atom e k
    | _ => atom e k
    end.

  Lemma reciprocal_sound e p : sum_of p = value at_ e -> sum_of (reciprocal e p) = / value at_ e.
  Proof.
    assert (sum_of (atom e (- (1))) = / value at_ e)
      by now rewrite atom_sound, raise_opp, raise_one.
    destruct p as [|[c m] []]; auto. clear H. intros <-. cbn [reciprocal sum_of].
    rewrite !Rplus_0_r, Rinv_mult, real_inv. f_equal.
    induction m as [|[a k] m IH]; cbn [map product_of fst snd];
      now rewrite ?Rinv_1, ?Rinv_mult, ?raise_opp, ?IH.
  Qed.

  Lemma root_sound e p k : is_whole k = false -> sum_of p = value at_ e ->
    sum_of (root e p k) = power (value at_ e) (Q2R k).
  Proof.
    intros Hk. assert (Hatom : forall e, sum_of (atom e k) = power (value at_ e) (Q2R k))
      by (intros; rewrite atom_sound; unfold raise; now rewrite Hk).
    destruct p as [|[c m] []]; try (intros; apply Hatom). cbn [root]. destruct (_ && _) eqn:E; auto.
    apply andb_prop in E as [Hc Hm]. destruct (leq_spec 0 c) as [Hpositive|]; [|easy].
    rewrite real_0 in *.
    assert (0 <= product_of m /\
      product_of (map (fun f => (fst f, Qred (snd f * k))) m)
        = power (product_of m) (Q2R k)) as [? Hroot].
    { induction m as [|[a j] m IH]; cbn [map product_of fst snd forallb] in *;
        [rewrite power_of_one; lra|].
      apply andb_prop in Hm as [Ha [? ->]%IH].
      apply never_negative_sound with (2 := encloses a) in Ha.
      rewrite !raise_nonnegative, (Qeq_eqR _ _ (Qred_correct _)), Q2R_mult, power_of_product,
        power_of_power;
        auto using power_nonnegative, Rmult_le_pos. }
    intros <-. rewrite product_sound. cbn [sum_of].
    rewrite Hroot, real_1, !Rplus_0_r, Rmult_1_l, power_of_product by auto. f_equal.
    destruct equal eqn:E; [now rewrite repeated_sound, (equal_sound _ _ E), real_1, power_of_one|].
    rewrite Hatom. cbn [value]. now rewrite literal_is, (Qeq_eqR _ _ (Qred_correct _)).
  Qed.

  Definition indicator test (holds : bool) :=
    if holds then If test (Num 1) (Num 0) else If test (Num 0) (Num 1).

  Fixpoint expand (e : formula) : polynomial :=
    match e with
    | Num q => term (BigQ.of_Q q) [] []
    | Unary Neg a => map (fun t => ((- fst t)%bigQ, snd t)) (expand a)
    | Unary Inv a => reciprocal a (expand a)
    | Unary (Pow n) a =>
        let p := expand a in repeated (if (length p <=? 1) || (n <=? 10) then p else atom a 1)%nat n
    | Binary Add a b => add_multiple 1 [] (expand b) (expand a)
    | Binary Mul a b => product (expand a) (expand b)
    | Binary Power a b =>
        match as_point (enclose D b) with
        | Some q => let k :=
          Qred (BigQ.to_Q q) in if is_whole k then atom e 1 else root a (expand a) k
        | None => atom e 1
        end
    | If test a b =>
        let X := enclose D test in
        if only_zero X then expand b else if never_zero X then expand a
        else add_multiple 1 [(indicator test true, 1%Q)] (expand a)
               (add_multiple 1 [(indicator test false, 1%Q)] (expand b) [])
    | _ => atom e 1
    end.

  Lemma expand_sound e : sum_of (expand e) = value at_ e.
  Proof.
    assert (Hatom : forall e, sum_of (atom e 1) = value at_ e)
      by (intros; now rewrite atom_sound, raise_one).
    induction e as [q|x| |g a IHa|g a IHa b IHb|test _ a IHa b IHb]; try destruct g;
      cbn [expand]; try apply Hatom.
    - rewrite term_sound, real_of_Q. values. cbn [sum_of product_of]. ring.
    - values. rewrite <- IHa. generalize (expand a). intros p.
      induction p as [|[c m] p IH]; cbn [map sum_of fst snd]; [|rewrite IH, real_opp]; ring.
    - now apply reciprocal_sound.
    - rewrite repeated_sound. values. destruct (_ || _); now rewrite ?Hatom, ?IHa.
    - rewrite add_multiple_sound, real_1, IHa, IHb. values. cbn [product_of]. ring.
    - now rewrite product_sound, IHa, IHb.
    - destruct as_point eqn:E; auto. destruct is_whole eqn:Hk; auto. values.
      now rewrite root_sound, (as_point_sound _ _ _ E (encloses b)), (Qeq_eqR _ _ (Qred_correct _)).
    - destruct only_zero eqn:E; [|destruct never_zero eqn:E'].
      + apply only_zero_sound with (2 := encloses test) in E. values. unfold piecewise.
        now destruct Req_EM_T.
      + apply never_zero_sound with (2 := encloses test) in E'. values. unfold piecewise.
        now destruct Req_EM_T.
      + rewrite !add_multiple_sound, IHa, IHb, real_1. cbn [product_of sum_of indicator].
        rewrite !raise_one.
        cbn [value literal]. unfold piecewise. destruct Req_EM_T; ring.
  Qed.

  Definition factor_range e (k : Q) := enclose D
    match k with
    | 0 # 1 => indicator e true
    | Zpos n # 1 => Unary (Pow (Pos.to_nat n)) e
    | Zneg n # 1 => Unary (Pow (Pos.to_nat n)) (Unary Inv e)
    | _ => Binary Power e (Num k)
    end.
  Fixpoint monomial_range (m : monomial) :=
    match m with [] => point 1 | (e, k) :: rest => mul (factor_range e k) (monomial_range rest) end.

  Lemma factor_range_sound e k : within (factor_range e k) (raise (value at_ e) k).
  Proof.
    eapply same_value; [apply encloses|]. destruct k as [[|n|n] [| |]]; try reflexivity;
      unfold raise; simpl; unfold piecewise; destruct Req_EM_T as [->|]; auto using pow_inv;
      rewrite ?Rinv_0; apply pow_i, Pos2Nat.is_pos.
  Qed.
  Lemma monomial_range_sound m : within (monomial_range m) (product_of m).
  Proof.
    induction m as [|[e k] m IH]; [apply point_sound, real_1|].
    apply mul_sound; auto using factor_range_sound.
  Qed.

  (** A factor that is constant on the domain counts as its number. *)
  Fixpoint without_constants c (m : monomial) : bigQ * monomial :=
    match m with
    | [] => (c, [])
    | (e, k) :: rest =>
        let (c, kept) := without_constants c rest in
        match as_point (factor_range e k) with Some q => ((q * c)%bigQ, kept) | None =>
          (c, (e, k) :: kept) end
    end.
  Definition simplified (p : polynomial) :=
    fold_right (fun t => let (c, m) := without_constants (fst t) (snd t) in add_term c m) [] p.

  Lemma simplified_sound p : sum_of (simplified p) = sum_of p.
  Proof.
    unfold simplified. induction p as [|[c m] p IH]; [easy|]. cbn [fold_right sum_of fst snd].
    rewrite <- IH.
    enough (H : let (c', m') :=
      without_constants c m in real c' * product_of m' = real c * product_of m)
      by (destruct without_constants; now rewrite add_term_sound, H).
    clear IH. induction m as [|[e k] m IH]; [easy|]. cbn [without_constants].
    destruct without_constants.
    destruct as_point eqn:E; cbn [product_of]; [|ring [IH]].
    rewrite (as_point_sound _ _ _ E (factor_range_sound e k)), real_mul, Rmult_assoc, IH. ring.
  Qed.

  (** Terms with the same compartments in them are bounded together, as in (β − 1)·x for any x ≥
      0. *)
  Variable is_compartment : name -> bool.

  Inductive covers : list (interval * monomial) -> ℝ -> Prop :=
  | covers_nothing : covers [] 0
  | covers_more X m groups c rest total :
      within X c -> covers groups rest -> total = c * product_of m + rest ->
        covers ((X, m) :: groups) total.

  Fixpoint add_group X m groups : list (interval * monomial) :=
    match groups with
    | [] => [(X, m)]
    | (Y, m') :: rest => if alike m m' then (add X Y, m') :: rest else (Y, m') :: add_group X m rest
    end.
  Definition grouped (p : polynomial) := fold_right (fun t =>
    let (own, others) := partition (fun f => reads is_compartment (fst f)) (snd t) in
    add_group (mul (point (fst t)) (monomial_range others)) own) [] p.

  Lemma add_group_sound X c m groups rest :
    within X c -> covers groups rest -> covers (add_group X m groups) (c * product_of m + rest).
  Proof.
    intros Hc H. induction H; cbn [add_group]; [eauto using covers|]. subst. destruct alike eqn:E.
    - eapply covers_more; [apply add_sound|..]; eauto. rewrite (alike_sound _ _ E). ring.
    - eapply covers_more; eauto. ring.
  Qed.
  Lemma grouped_sound p : covers (grouped p) (sum_of p).
  Proof.
    unfold grouped. induction p as [|[c m] p IH]; [constructor|]. cbn [fold_right sum_of fst snd].
    set (test := fun f : formula * Q => reads is_compartment (fst f)) in *.
    assert (H : let (own, others) :=
      partition test m in product_of m = product_of others * product_of own).
    { clear IH. induction m as [|[e k] m IH]; cbn [partition product_of]; [ring|].
      destruct (partition test m), (test (e, k)); cbn [product_of]; rewrite IH; ring. }
    destruct (partition test m). rewrite H, <- Rmult_assoc.
    auto using add_group_sound, mul_sound, point_sound, monomial_range_sound.
  Qed.

  Definition highest (e : formula) : bound := fold_right
    (fun group => plus (highest_product (fst group) (monomial_range (snd group))))
    (Some 0%bigQ) (grouped (simplified (expand e))).

  Theorem highest_sound e : below (value at_ e) (highest e).
  Proof.
    unfold highest. rewrite <- expand_sound, <- simplified_sound.
    induction (grouped_sound (simplified (expand e))); cbn [fold_right fst snd]; subst.
    - cbn [below]. rewrite real_0. lra.
    - auto using below_plus, highest_product_sound, monomial_range_sound.
  Qed.
End Algebra.
