(* Generated as paper/ssprk33.v by `symseir generate`. Do not edit. *)

(* seir by SSPRK(3,3): for every step up to max_step, every stage stays in the region. *)

(* Check this file with `symseir check`, or with `coqc`. It needs the Interval library.

   Read the first two parts, and the theorem at the very end. Parts 3 and 4 are its proof. They lie
   in modules that are never imported, so they cannot change what it says. *)

From Bignums Require BigQ.
From Interval Require Xreal Basic Interval Float Specific_bigint Specific_ops Float_full.
Require Qreals Qround Bool FunctionalExtensionality.
Require Import Arith QArith List Reals Lra Lia.
Import ListNotations.
Open Scope R_scope.

(** * 1. What a run is *)

(** One step of an explicit Runge–Kutta method. Stages are numbered from 0. *)

Notation ℝ := R.

(** A state gives a number to each of the compartments 0, 1, 2, … *)
Definition state := nat -> ℝ.
Definition vector (entries : list ℝ) : state := fun x => nth x entries 0.

Fixpoint sum (n : nat) (term : nat -> ℝ) : ℝ :=
  match n with O => 0 | S k => sum k term + term k end.
Notation "∑ j < n , term" := (sum n (fun j => term))
  (at level 45, j name, n at level 9, term at level 45).

(** 𝒦 has the rows of A, and then b. The stage times are its row sums. *)
Definition stage_time (𝒦 : nat -> nat -> ℝ) (i : nat) : ℝ := ∑ j < i, 𝒦 i j.

(** U 0, U 1, … are the stages of a step of length τ from u at time t, for u' = F t u.
    With m stages, U m is the result. *)
Definition butcher_step 𝒦 (F : ℝ -> state -> state) (t τ : ℝ) (u : state) (U : nat -> state) :=
  forall i x, U i x = u x + τ * (∑ j < i, 𝒦 i j * F (t + stage_time 𝒦 j * τ) (U j) x).

(** The states that a run can reach, with steps of any lengths up to a limit. *)

Definition all_of (claims : list Prop) := fold_right and True claims.
Definition any_of (claims : list Prop) := fold_right or False claims.

(** No step crosses the end of a window: a rate may jump there. *)
Inductive window := AllTime | Between (first last : Q).
Definition fits (w : window) (t h : ℝ) :=
  match w with AllTime => True | Between first last => Q2R first <= t /\ t + h <= Q2R last end.

Record system := {
  starts_at : state -> Prop;
  slope_at : ℝ -> ℝ -> state -> state;  (* given the middle of the step, the time and the state *)
  jumps_at : ℝ -> state -> state -> Prop;  (* an event may turn the first state into the second *)
  windows_of : list window
}.

Definition entry (rows : list (list Q)) (i j : nat) := Q2R (nth j (nth i rows nil) 0%Q).

Definition is_step (M : system) (tableau : list (list Q)) t h u (U : nat -> state) :=
  (exists w, In w (windows_of M) /\ fits w t h) /\
  butcher_step (entry tableau) (slope_at M (t + h / 2)) t h u U.

Inductive reached (M : system) tableau (limit : ℝ) : ℝ -> state -> Prop :=
| at_the_start u : starts_at M u -> reached M tableau limit 0 u
| after_a_step t u h U :
    reached M tableau limit t u -> 0 < h <= limit -> is_step M tableau t h u U ->
    reached M tableau limit (t + h) (U (length tableau - 1)%nat)
| after_an_event t u v :
    reached M tableau limit t u -> jumps_at M t u v -> reached M tableau limit t v.

(** The functions of a model file that Coq's library lacks. Where a formula is undefined, as x / 0
    is, it counts as 0. A test is 1 where it holds, and 0 elsewhere. *)

Definition power (x p : ℝ) := if Rlt_dec 0 x then Rpower x p else 0.
Definition sinc (x : ℝ) := if Req_EM_T x 0 then 1 else sin x / x.
Definition floor (x : ℝ) := IZR (Int_part x).
Definition modulo (x period : ℝ) := period * frac_part (x / period).
Definition piecewise (a test b : ℝ) := if Req_EM_T test 0 then b else a.
Definition is_positive (x : ℝ) := if Rlt_dec 0 x then 1 else 0.
Definition is_nonnegative (x : ℝ) := if Rle_dec 0 x then 1 else 0.
Definition is_zero (x : ℝ) := if Req_EM_T x 0 then 1 else 0.
Notation "a >? b" := (is_positive (a - b)) (at level 70) : R_scope.
Notation "a >=? b" := (is_nonnegative (a - b)) (at level 70) : R_scope.
Notation "a =? b" := (is_zero (a - b)) (at level 70) : R_scope.

(** * 2. The model, the method and the region *)

Module Model.
  Definition mu := 0.05.
  Definition sigma := 0.25.
  Definition gamma := 0.1867.
  Definition delta := 0.011.
  Definition kappa := 0.05.
  Definition nu := 0.0115.
  Definition eta := 0.001.

  Definition S (u : state) := u 0%nat.
  Definition E (u : state) := u 1%nat.
  Definition I (u : state) := u 2%nat.
  Definition R (u : state) := u 3%nat.

  Definition into_S t := kappa * (2 * atan t / PI + sinc t).
  Definition S_to_E u := nu * I u * S u * exp (- (eta * I u)).
  Definition E_to_I u := sigma * E u.
  Definition I_to_R u := gamma * I u.
  Definition R_to_I u := delta * R u.
  Definition out_of_S u := mu * S u.
  Definition out_of_E u := mu * E u.
  Definition out_of_I u := mu * I u.
  Definition out_of_R u := mu * R u.

  Definition slope (middle t : ℝ) (u : state) := vector [
    (* S' = *) into_S t - S_to_E u - out_of_S u;
    (* E' = *) S_to_E u - E_to_I u - out_of_E u;
    (* I' = *) E_to_I u + R_to_I u - I_to_R u - out_of_I u;
    (* R' = *) I_to_R u - R_to_I u - out_of_R u].

  Definition is_start (u : state) := all_of [] /\ u = vector [0.7; 0.1; 0.2; 0].

  Definition event (t : ℝ) (u v : state) := any_of [].

  Definition windows := [Between 0 1000].

  Definition model :=
    {| starts_at := is_start; slope_at := slope; jumps_at := event; windows_of := windows |}.

  Definition tableau : list (list Q) := [
    [];
    [1];
    [1/4; 1/4];
    [1/6; 1/6; 2/3]]%Q.

  Definition region (u : state) := all_of [
    0 <= S u;
    0 <= E u;
    0 <= I u;
    0 <= R u;
    S u + E u + I u + R u <= 1.34173698411416018349117522995995325783].

  Definition max_step := 10/3.
End Model.

(** * 3. A checker for certificates, and the proof that it is right. It is the same for all models. *)

Module Checker.
Import BigQ Qreals Qround Bool FunctionalExtensionality.
Local Open Scope R_scope.

(** Finite sums, and sequences in which each term is made from all the earlier ones. *)

Lemma sum_ext n f g : (forall j, (j < n)%nat -> f j = g j) -> sum n f = sum n g.
Proof. induction n; simpl; intros H; [|rewrite IHn, H]; auto. Qed.

Lemma sum_le n f g : (forall j, (j < n)%nat -> f j <= g j) -> sum n f <= sum n g.
Proof. induction n; simpl; intros H; [lra|apply Rplus_le_compat; auto]. Qed.

Lemma sum_plus n f g : ∑ j < n, (f j + g j) = sum n f + sum n g.
Proof. induction n; simpl; lra. Qed.

Lemma sum_times n a f : ∑ j < n, a * f j = a * sum n f.
Proof. induction n; simpl; [|rewrite IHn]; ring. Qed.

Lemma sum_zero n f : (forall j, (j < n)%nat -> f j = 0) -> sum n f = 0.
Proof. induction n; simpl; intros H; [|rewrite IHn, H]; auto; ring. Qed.

Lemma sum_nonneg n f : (forall j, (j < n)%nat -> 0 <= f j) -> 0 <= sum n f.
Proof. intros H. rewrite <- (sum_zero n (fun _ => 0)); auto using sum_le. Qed.

Lemma sum_longer k n f : (k <= n)%nat -> (forall j, (k <= j)%nat -> f j = 0) -> sum k f = sum n f.
Proof. intros L H. induction L; simpl; [|rewrite H]; auto; lra. Qed.

Lemma sum_swap n k (f : nat -> nat -> ℝ) : ∑ i < n, ∑ j < k, f i j = ∑ j < k, ∑ i < n, f i j.
Proof. induction n; simpl; [now rewrite sum_zero|now rewrite sum_plus, IHn]. Qed.

(** Weighted sums are linear. *)
Lemma weighted n w a b d (f g : nat -> ℝ) :
  ∑ j < n, w j * (a * f j + b * g j + d)
  = a * (∑ j < n, w j * f j) + b * (∑ j < n, w j * g j) + d * sum n w.
Proof. induction n; simpl; [|rewrite IHn]; ring. Qed.

Section Recursion.
  Context {T : Type} (unused : T) (next : nat -> (nat -> T) -> T).

  Fixpoint first_terms (n : nat) : nat -> T :=
    match n with
    | O => fun _ => unused
    | S k => fun j => if Nat.eq_dec j k then next k (first_terms k) else first_terms k j
    end.

  Definition recursion (i : nat) : T := next i (first_terms i).

  Lemma recursion_equation :
    (forall i X Y, (forall j, (j < i)%nat -> X j = Y j) -> next i X = next i Y) ->
    forall i, recursion i = next i recursion.
  Proof.
    intros H i. apply H. induction i; intros j L; [lia|]. simpl.
    destruct (Nat.eq_dec j i) as [->|]; [reflexivity|apply IHi; lia].
  Qed.
End Recursion.

Ltac induction_on_stages i IH := induction i as [i IH] using Wf_nat.lt_wf_ind.

(** The canonical Shu–Osher form, for any number of stages and any equations. *)

Definition euler (h : ℝ) (F : state -> state) (u : state) : state := fun x => u x + h * F u x.

(** α is the canonical form of the explicit method 𝒦, and is convex: α (I + C𝒦) = C𝒦. *)
Record canonical (𝒦 : nat -> nat -> ℝ) (C : ℝ) (α : nat -> nat -> ℝ) : Prop := {
  is_explicit : forall i j, (i <= j)%nat -> 𝒦 i j = 0;
  C_positive : 0 < C;
  α_nonneg : forall i j, (j < i)%nat -> 0 <= α i j;
  v_nonneg : forall i, sum i (α i) <= 1;
  α_identity : forall i j, (j < i)%nat -> α i j + C * (∑ k < i, α i k * 𝒦 k j) = C * 𝒦 i j
}.

Definition shu_osher_step 𝒦 C α (F : ℝ -> state -> state) t τ (u : state) (U : nat -> state) :=
  forall i x, U i x = (1 - sum i (α i)) * u x
                    + ∑ j < i, α i j * euler (τ / C) (F (t + stage_time 𝒦 j * τ)) (U j) x.

(** Every step has stages, so that a theorem about all of them says something. *)
Definition stages 𝒦 (F : ℝ -> state -> state) t τ (u : state) : nat -> state :=
  recursion u (fun i U x => u x + τ * (∑ j < i, 𝒦 i j * F (t + stage_time 𝒦 j * τ) (U j) x)).

Theorem stages_exist 𝒦 F t τ u : butcher_step 𝒦 F t τ u (stages 𝒦 F t τ u).
Proof.
  intros i x. unfold stages at 1. rewrite recursion_equation; [reflexivity|].
  intros k X Y H. extensionality y. do 2 f_equal. apply sum_ext. intros j L. now rewrite H.
Qed.

(** A set of states may move with time. Then it must be convex in time and state together. *)
Definition convex (P : ℝ -> state -> Prop) := forall a s u s' u',
  0 <= a <= 1 -> P s u -> P s' u' ->
  P (a * s + (1 - a) * s') (fun x => a * u x + (1 - a) * u' x).

Lemma same_point (P : ℝ -> state -> Prop) s u s' u' :
  P s u -> s = s' -> (forall x, u x = u' x) -> P s' u'.
Proof. intros H <- E. now rewrite <- (functional_extensionality u u' E). Qed.

(** The last point is merged into the first, which leaves one point fewer. *)
Lemma convex_sum P w T W n : convex P ->
  (forall j, (j < n)%nat -> 0 <= w j /\ P (T j) (W j)) -> sum n w <= 1 ->
  forall s u, P s u -> P ((1 - sum n w) * s + ∑ j < n, w j * T j)
                         (fun x => (1 - sum n w) * u x + ∑ j < n, w j * W j x).
Proof.
  intros Hconvex. induction n; simpl; intros H Hsum s u Hu.
  { apply (same_point P s u); auto; intros; ring. }
  destruct (H n) as [Hw Hlast]; [lia|].
  assert (exists a, 0 <= a <= 1 /\ w n = a * (1 - sum n w)) as (a & Ha & E).
  { destruct (Req_dec (w n) 0); [exists 0; lra|]. exists (w n / (1 - sum n w)).
    assert (w n = w n / (1 - sum n w) * (1 - sum n w)) by (field; lra). nra. }
  eapply same_point; [apply IHn; [auto|lra|apply (Hconvex a _ _ _ _ Ha Hlast Hu)]|..];
    intros; simpl; rewrite E; ring.
Qed.

Section Canonical.
  Context {𝒦 C α} (form : canonical 𝒦 C α).
  Notation c := (stage_time 𝒦).

  (** The identity of the form, applied to a vector g. *)
  Lemma row_of_𝒦 i g :
    ∑ j < i, 𝒦 i j * g j = ∑ j < i, α i j * ((∑ k < j, 𝒦 j k * g k) + g j / C).
  Proof.
    destruct form as [Hexplicit HC _ _ Hidentity].
    transitivity (∑ j < i, ((∑ k < i, α i j * (𝒦 j k * g k)) + α i j * (g j / C))).
    - rewrite sum_plus, sum_swap, <- sum_plus. apply sum_ext. intros j L.
      rewrite (sum_ext _ _ (fun k => g j * (α i k * 𝒦 k j))), sum_times by (intros; ring).
      apply (Rmult_eq_reg_l C); [|lra]. rewrite <- Rmult_assoc, <- Hidentity by auto. field. lra.
    - apply sum_ext. intros j L. rewrite sum_times, (sum_longer j i); [ring|lia|].
      intros k Lk. rewrite Hexplicit by auto. ring.
  Qed.

  Lemma stage_time_equation i : c i = ∑ j < i, α i j * (c j + / C).
  Proof.
    assert (E : forall k, c k = ∑ j < k, 𝒦 k j * 1) by (intros; apply sum_ext; intros; ring).
    rewrite E, row_of_𝒦. apply sum_ext. intros j _. rewrite <- E. unfold Rdiv. ring.
  Qed.

  Lemma 𝒦_nonneg i j : 0 <= 𝒦 i j.
  Proof.
    destruct form as [Hexplicit HC Hα _ Hidentity]. induction_on_stages i IH.
    destruct (le_lt_dec i j) as [L|L]; [rewrite Hexplicit; auto; lra|].
    assert (0 <= ∑ k < i, α i k * 𝒦 k j) by (apply sum_nonneg; auto using Rmult_le_pos).
    specialize (Hidentity i j L). specialize (Hα i j L). nra.
  Qed.

  Lemma stage_time_nonneg i : 0 <= c i.
  Proof. apply sum_nonneg. auto using 𝒦_nonneg. Qed.

  Theorem canonical_form_is_butcher_form F t τ u U :
    shu_osher_step 𝒦 C α F t τ u U <-> butcher_step 𝒦 F t τ u U.
  Proof.
    set (slope x j := F (t + c j * τ) (U j) x).
    assert (E : forall i x,
      (forall j, (j < i)%nat -> U j x = u x + τ * (∑ k < j, 𝒦 j k * slope x k)) ->
      (1 - sum i (α i)) * u x + ∑ j < i, α i j * (U j x + τ / C * slope x j)
      = u x + τ * (∑ j < i, 𝒦 i j * slope x j)).
    { intros i x H. rewrite row_of_𝒦.
      rewrite (sum_ext i (fun j => α i j * (U j x + _))
        (fun j => u x * α i j + τ * (α i j * ((∑ k < j, 𝒦 j k * slope x k) + slope x j / C)))).
      - rewrite sum_plus, !sum_times. change (fun j => α i j) with (α i). ring.
      - intros j L. rewrite H by auto. unfold Rdiv. ring. }
    split; intros H i x.
    - induction_on_stages i IH. rewrite H. now apply E.
    - rewrite H. symmetry. apply E. intros. apply H.
  Qed.

  (** The set is read at the time s + c·τ. Only the Euler steps that are taken must keep it. *)
  Theorem stages_keep_a_moving_convex_set P F t τ u U s m :
    convex P -> shu_osher_step 𝒦 C α F t τ u U -> P s u ->
    (forall j, (j < m)%nat -> P (s + c j * τ) (U j) ->
       P (s + c j * τ + τ / C) (euler (τ / C) (F (t + c j * τ)) (U j))) ->
    forall i, (i <= m)%nat -> P (s + c i * τ) (U i).
  Proof.
    intros Hconvex Hstep Hu Heuler i. induction_on_stages i IH. intros L.
    eapply same_point; [|shelve|intros x; symmetry; apply Hstep].
    apply (convex_sum P (α i) (fun j => s + c j * τ + τ / C)); [auto| |apply form|apply Hu].
    intros j Lj. split; [now apply form|]. apply Heuler, IH; lia.
    Unshelve. rewrite (stage_time_equation i).
    rewrite (sum_ext i (fun j => α i j * (s + _ + _))
      (fun j => s * α i j + τ * (α i j * (c j + / C)))) by (intros; unfold Rdiv; ring).
    rewrite sum_plus, !sum_times. change (fun j => α i j) with (α i). ring.
  Qed.

  Theorem stages_keep_a_convex_set (P : state -> Prop) F t τ u U :
    convex (fun _ => P) -> (forall s y, P y -> P (euler (τ / C) (F s) y)) ->
    butcher_step 𝒦 F t τ u U -> P u -> forall i, P (U i).
  Proof.
    intros Hconvex Heuler Hstep Hu i. apply canonical_form_is_butcher_form in Hstep.
    apply (stages_keep_a_moving_convex_set (fun _ => P) F t τ u U 0 i); auto.
  Qed.
End Canonical.

(** Intervals with exact rational ends. Floats would lose a bound such as 10/3, which is
    attained. *)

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

(** The ranges of elementary functions. The Interval library bounds them, in long floats. *)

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

(** Formulas as data, their values, and their ranges over a box. *)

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

(** How fast a formula changes with one variable, and the certificate's trees of boxes.
    Difference quotients serve in place of derivatives, so a kink needs no special care. *)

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

(** Formulas as polynomials in atoms, and their bounds term by term. Every power of 0 counts as 0
    here, the 0th too, so that x / x is x^0 and not 1. *)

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

(** The rules of a certificate. Each reason yields a formula that is ≥ 0 on a domain.
    A reason whose premise fails yields 0, which is of no help to anything that cites it. *)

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

(** The middle of a step lies strictly inside its window. That decides the tests that read it. *)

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

(** That given numbers are the canonical form of a tableau, in exact arithmetic. *)

Fixpoint exact_sum (n : nat) (term : nat -> bigQ) : bigQ :=
  match n with O => 0 | S k => exact_sum k term + term k end%bigQ.
Definition exact_entry (rows : list (list Q)) i j := BigQ.of_Q (nth j (nth i rows nil) 0%Q).

(** No stage lies more than [lookahead] steps ahead. *)
Definition is_canonical (tableau α : list (list Q)) (C lookahead : Q) :=
  let (K, a) := (exact_entry tableau, exact_entry α) in
  let (C, lookahead) := (BigQ.of_Q C, BigQ.of_Q lookahead) in
  negb (leq C 0) && leq 1 lookahead && (length α <=? length tableau)%nat &&
  forallb (fun i =>
    (length (nth i tableau nil) <=? i)%nat
    && leq (exact_sum i (a i)) 1 && leq (exact_sum i (K i)) lookahead
    && forallb (fun j => leq 0 (a i j)
      && equal (a i j + C * exact_sum i (fun k => a i k * K k j)) (C * K i j))%bigQ
               (seq 0 i)) (seq 0 (length tableau)).

Lemma exact_sum_sound n f g : (forall j, real (f j) = g j) -> real (exact_sum n f) = sum n g.
Proof. intros H. induction n; cbn [exact_sum sum]; now rewrite ?real_0, ?real_add, ?IHn, ?H. Qed.

Lemma leq_sound a b : leq a b = true -> real a <= real b.
Proof. now destruct (leq_spec a b). Qed.

Theorem is_canonical_sound tableau α C lookahead : is_canonical tableau α C lookahead = true ->
  canonical (entry tableau) (Q2R C) (entry α) /\ 1 <= Q2R lookahead /\
  forall i, stage_time (entry tableau) i <= Q2R lookahead.
Proof.
  intros [[[HC Hahead%leq_sound]%andb_prop Hlength%Nat.leb_le]%andb_prop Hrows]%andb_prop.
  destruct (leq_spec (BigQ.of_Q C) 0); [easy|]. autorewrite with exact in *.
  assert (Hentry : forall rows i j, real (exact_entry rows i j) = entry rows i j)
    by (intros; apply real_of_Q).
  assert (Hbeyond : forall rows i j, (length (nth i rows nil) <= j)%nat -> entry rows i j = 0).
  { intros. unfold entry. rewrite nth_overflow by auto. apply RMicromega.Q2R_0. }
  enough (Hall : forall i,
    (length (nth i tableau nil) <= i)%nat /\ sum i (entry α i) <= 1 /\
    stage_time (entry tableau) i <= Q2R lookahead /\
    forall j, (j < i)%nat -> 0 <= entry α i j /\
      entry α i j + Q2R C * (∑ k < i, entry α i k * entry tableau k j) = Q2R C * entry tableau i j).
  { repeat split; auto; intros i; destruct (Hall i) as (? & ? & ? & Hj); auto;
      intros; [apply Hbeyond; lia|now apply Hj..]. }
  intros i. destruct (le_lt_dec (length tableau) i) as [L|L].
  - assert (Hzero : forall rows j, (length rows <= i)%nat -> entry rows i j = 0)
      by (intros; apply Hbeyond; rewrite nth_overflow by auto; simpl; lia).
    unfold stage_time. rewrite nth_overflow, !sum_zero by (intros; try apply Hzero; lia).
    repeat split; simpl; try lia; try lra; rewrite ?sum_zero, !Hzero; try lia; try lra.
    intros. rewrite Hzero by lia. ring.
  - rewrite forallb_forall in Hrows. specialize (Hrows i ltac:(apply in_seq; lia)).
    apply andb_prop in Hrows as
      [[[?%Nat.leb_le Hv%leq_sound]%andb_prop Hc%leq_sound]%andb_prop Hrow].
    rewrite (exact_sum_sound _ _ _ (Hentry α i)) in Hv.
    rewrite (exact_sum_sound _ _ _ (Hentry tableau i)) in Hc.
    autorewrite with exact in Hv, Hc.
    split; [|split; [|split]]; auto. intros j Lj.
    rewrite forallb_forall in Hrow. specialize (Hrow j ltac:(apply in_seq; lia)).
    apply andb_prop in Hrow as [Hα%leq_sound E%equal_sound]. autorewrite with exact in Hα, E.
    rewrite (exact_sum_sound _ _ (fun k => entry α i k * entry tableau k j)), !Hentry in *; auto.
    intros. now rewrite real_mul, !Hentry.
Qed.

(** A total that may grow exponentially. On y' = ρ·y, stage i is a polynomial in ρτ. If
    k!·(𝒦^k e)_i ≤ κ^k for all k, it lies term by term below the series of exp(κρτ). *)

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

(** The condition of Gronwall.v, decided for one tableau. *)

Fixpoint exact_moments (tableau : list (list Q)) (k : nat) : list bigQ :=
  match k with
  | O => map (fun _ => 1%bigQ) (seq 0 (length tableau))
  | S p =>
      let before := exact_moments tableau p in
      let weighted i := exact_sum i (fun j => exact_entry tableau i j * nth j before 0)%bigQ in
      map (fun i => BigQ.red (BigQ.of_Q (inject_Z (Z.of_nat k)) * weighted i))
        (seq 0 (length tableau))
  end.

Definition looks_no_further tableau (κ : Q) := forallb (fun k =>
  forallb (fun q => leq q (Nat.iter k (BigQ.mul (BigQ.of_Q κ)) 1%bigQ)) (exact_moments tableau k)
) (seq 0 (length tableau)).

Lemma looks_no_further_sound tableau κ k i : looks_no_further tableau κ = true -> 0 <= Q2R κ ->
  (k <= i)%nat -> moment (entry tableau) k i <= Q2R κ ^ k.
Proof.
  intros E Hκ L. destruct (le_lt_dec (length tableau) i) as [Lbeyond|Li].
  { destruct k; [apply Rle_refl|]. cbn [moment]. rewrite sum_zero, Rmult_0_r; [now apply pow_le|].
    intros j _. unfold entry. rewrite (nth_overflow tableau) by auto.
    destruct j; cbn [nth]; rewrite RMicromega.Q2R_0; ring. }
  assert (Hnth : forall (f : nat -> bigQ) j, (j < length tableau)%nat ->
    nth j (map f (seq 0 (length tableau))) 0%bigQ = f j).
  { intros f j Lj. rewrite (nth_indep _ _ (f O)), map_nth, seq_nth;
      now rewrite ?map_length, ?seq_length. }
  assert (Hexact : forall p j, (j < length tableau)%nat ->
    real (nth j (exact_moments tableau p) 0%bigQ) = moment (entry tableau) p j).
  { induction p as [|p IH]; intros j Lj; cbn [exact_moments moment]; rewrite Hnth by auto;
      [apply real_1|].
    rewrite real_red, real_mul, real_of_Q, (exact_sum_sound _ _ _ (fun _ => eq_refl)), INR_IZR_INZ.
    f_equal.
    - unfold Q2R. cbn [inject_Z Qnum Qden]. field.
    - apply sum_ext. intros l Ll. rewrite real_mul, IH by lia. f_equal. apply real_of_Q. }
  unfold looks_no_further in E. rewrite forallb_forall in E.
  specialize (E k ltac:(apply in_seq; lia)).
  rewrite forallb_forall in E. rewrite <- Hexact by auto.
  eapply Rle_trans; [apply leq_sound, E, nth_In|].
  - destruct k; cbn [exact_moments]; now rewrite map_length, seq_length.
  - right. clear. induction k as [|k IH]; [apply real_1|]. cbn [pow].
    now rewrite <- IH, <- real_of_Q, <- real_mul.
Qed.

(** A barrier is a half-space n ≤ top + drift·clock, where n is a weighted total and the clock is
    the time multiplied by the lookahead. Let g be the slack that is left. If g' ≥ −rate·g, then an
    Euler step of h ≤ 1/rate leaves at least (1 − h·rate)·g. Signs, ceilings and floors are all of
    this kind. A total that may grow has a rate below 0, and spare·exp(−rate·clock) more room. *)

Record barrier := { weights : list (nat * Q); top : Q; drift : Q; rate : Q; spare : Q }.

Definition total (b : barrier) (u : state) :=
  fold_right (fun w n => Q2R (snd w) * u (fst w) + n) 0 (weights b).
Definition slack b s u := Q2R (top b) + Q2R (drift b) * s - total b u.
Definition room b s u := slack b s u + Q2R (spare b) * exp (- Q2R (rate b) * s).

Definition total_formula b (x : nat -> formula) :=
  fold_right (fun w => Binary Add (Binary Mul (Num (snd w)) (x (fst w)))) (Num 0) (weights b).
Definition slack_formula b x :=
  minus (Binary Add (Num (top b)) (Binary Mul (Num (drift b)) (Var Clock))) (total_formula b x).
Definition room_formula b x := Binary Add (slack_formula b x)
  (Binary Mul (Num (spare b)) (Unary Exp (Binary Mul (Unary Neg (Num (rate b))) (Var Clock)))).
Definition current k := Var (State k).
Definition among (entries : list formula) k := nth k entries (Num 0).

Lemma total_linear b p q u v : total b (fun x => p * u x + q * v x) = p * total b u + q * total b v.
Proof. unfold total. induction (weights b) as [|w l IH]; simpl; [|rewrite IH]; ring. Qed.
Lemma total_ext b u v : (forall k, u k = v k) -> total b u = total b v.
Proof. intros H. unfold total. induction (weights b) as [|w l IH]; simpl; now rewrite ?IH, ?H. Qed.
Lemma total_formula_sound at_ b x :
  value at_ (total_formula b x) = total b (fun k => value at_ (x k)).
Proof.
  unfold total, total_formula. induction (weights b) as [|w l IH]; [easy|]. cbn [fold_right].
  values. now rewrite IH.
Qed.
Lemma slack_formula_sound at_ b x :
  value at_ (slack_formula b x) = slack b (at_ Clock) (fun k => value at_ (x k)).
Proof. unfold slack_formula, slack. values. now rewrite total_formula_sound. Qed.
Lemma room_formula_sound at_ b x :
  value at_ (room_formula b x) = room b (at_ Clock) (fun k => value at_ (x k)).
Proof. unfold room_formula, room. values. now rewrite slack_formula_sound. Qed.
Lemma total_of_sum b n w W :
  total b (fun x => ∑ j < n, w j * W j x) = ∑ j < n, w j * total b (W j).
Proof.
  induction n as [|n IH]; cbn [sum].
  - rewrite (total_ext b _ (fun x => 0 * W O x + 0 * W O x)), total_linear; intros; ring.
  - rewrite (total_ext b _ (fun x => 1 * (∑ j < n, w j * W j x) + w n * W n x)), total_linear, IH;
      intros; ring.
Qed.
Lemma among_sound at_ b entries :
  total b (fun k => value at_ (among entries k)) = total b (vector (map (value at_) entries)).
Proof. apply total_ext. intros k. symmetry. apply (map_nth (value at_) entries (Num 0)). Qed.

Section OneBarrier.
  Context {𝒦 C α} (form : canonical 𝒦 C α).
  Variables (b : barrier) (F : ℝ -> state -> state) (t h : ℝ).
  Notation r := (Q2R (rate b)).
  Notation d := (Q2R (drift b)).
  Let obeys κ U i := forall j, (j < i)%nat ->
    total b (F (t + stage_time 𝒦 j * h) (U j)) - d <= r * slack b (κ * (t + h)) (U j).

  Lemma half_space_is_kept longest κ u U i : butcher_step 𝒦 F t h u U -> obeys κ U i ->
    0 < h <= longest -> longest * r <= C -> 0 <= d -> r * d = 0 -> stage_time 𝒦 i <= κ ->
    0 <= slack b (κ * t) u -> 0 <= slack b (κ * (t + h)) (U i).
  Proof.
    intros Hstep%(canonical_form_is_butcher_form form) Hloss Hh Hshort Hd Hrd Hahead Hu.
    enough (H : 0 <= slack b (κ * t + stage_time 𝒦 i * h) (U i)).
    { assert (0 <= d * (h * (κ - stage_time 𝒦 i))) by (apply Rmult_le_pos; nra).
      unfold slack in *. lra. }
    apply (stages_keep_a_moving_convex_set form (fun s y => 0 <= slack b s y) F t h u U _ i); auto.
    - intros a s y s' y' Ha. unfold slack. rewrite total_linear. clear - Ha. nra.
    - intros j L. specialize (Hloss j L). pose proof (C_positive _ _ _ form) as HC.
      assert (Hg : h / C * C = h) by (field; lra). revert Hg. generalize (h / C). intros g Hg.
      assert (Hr : h * r <= C) by (clear - Hshort Hh HC; destruct (Rle_dec 0 r); nra).
      assert (0 < g) by (clear - Hg HC Hh; nra).
      assert (g * r <= 1) by (apply (Rmult_le_reg_r _ _ _ HC); rewrite <- Hg in Hr; lra).
      set (s := κ * t + _). replace (r * slack b _ _) with (r * slack b s (U j)) in Hloss
        by (unfold slack; ring [Hrd]).
      unfold euler. revert Hloss. generalize (F (t + stage_time 𝒦 j * h) (U j)). intros slope.
      unfold slack. rewrite (total_ext b (fun x => U j x + _) (fun x => 1 * U j x + g * slope x)),
        total_linear by (intros; ring). clear - H H0. nra.
  Qed.

  Lemma growth_is_bounded κ u U i : butcher_step 𝒦 F t h u U -> obeys κ U i ->
    0 < h -> 0 <= κ -> 0 <= Q2R (spare b) -> r <= 0 -> d = 0 ->
    (forall k, (k <= i)%nat -> moment 𝒦 k i <= κ ^ k) ->
    0 <= room b (κ * t) u -> 0 <= room b (κ * (t + h)) (U i).
  Proof.
    unfold obeys, room, slack. intros Hstep Hloss Hh Hκ Hspare Hr Hd Hmoments Hu. rewrite Hd in *.
    replace (- r * (κ * (t + h))) with (- r * (κ * t) + κ * (- r * h)) by ring. rewrite exp_plus.
    enough (total b (U i) - Q2R (top b)
      <= Q2R (spare b) * exp (- r * (κ * t)) * exp (κ * (- r * h))) by lra.
    apply (discrete_gronwall 𝒦 κ _ _ (fun j => total b (U j) - Q2R (top b)));
      auto using (𝒦_nonneg form), Rmult_le_pos, Rlt_le, exp_pos; [clear - Hr Hh; nra|].
    intros k L. rewrite (total_ext b (U k) (fun x => 1 * u x
      + h * (∑ j < k, 𝒦 k j * F (t + stage_time 𝒦 j * h) (U j) x))) by (intros; rewrite Hstep;
          ring).
    rewrite total_linear, total_of_sum, (Rmult_comm (- r) h), Rmult_assoc, <- (sum_times k (- r)).
    enough (H : forall x y, x <= y -> 1 * total b u + h * x - Q2R (top b)
      <= Q2R (spare b) * exp (- r * (κ * t)) + h * y); [apply H|clear - Hu Hh; intros; nra].
    apply sum_le. intros j Lj. specialize (Hloss j ltac:(lia)).
    pose proof (𝒦_nonneg form k j) as H𝒦.
    change (fun x => F ?s ?y x) with (F s y). clear - Hloss H𝒦. nra.
  Qed.
End OneBarrier.

(** From a certificate to a theorem about every run: the start lies behind all barriers, no step
    and no event crosses one, and all that lies behind them is within the region. *)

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

(** Formulas as data are written just as their values are. *)

Module Syntax.
  Definition read_number (n : Number.number) : option formula :=
    match n with
    | Number.Decimal (Decimal.Decimal whole part) => Some (Num (Qmake
        (Z.of_int (Decimal.app_int whole part))
          (Nat.iter (Decimal.nb_digits part) (Pos.mul 10) 1%positive)))
    | _ => None
    end.
  Definition show_number (e : formula) : option Number.number := None.

  Declare Scope formula_scope.
  Bind Scope formula_scope with formula.
  Number Notation formula read_number show_number : formula_scope.
  Notation "a + b" := (Binary Add a b) : formula_scope.
  Notation "a - b" := (minus a b) : formula_scope.
  Notation "a * b" := (Binary Mul a b) : formula_scope.
  Notation "a / b" := (Binary Mul a (Unary Inv b)) : formula_scope.
  Notation "- a" := (Unary Neg a) : formula_scope.
  Notation "/ a" := (Unary Inv a) : formula_scope.
  Notation "a ^ n" := (Unary (Pow n) a) : formula_scope.
  Notation "a >? b" := (Unary IsPositive (minus a b)) (at level 70) : formula_scope.
  Notation "a >=? b" := (Unary IsNonnegative (minus a b)) (at level 70) : formula_scope.
  Notation "a =? b" := (Unary IsZero (minus a b)) (at level 70) : formula_scope.
  Notation PI := Pi.
  Notation exp := (Unary Exp).
  Notation ln := (Unary Ln).
  Notation sin := (Unary Sin).
  Notation cos := (Unary Cos).
  Notation atan := (Unary Atan).
  Notation tanh := (Unary Tanh).
  Notation sinc := (Unary Sinc).
  Notation Rabs := (Unary Abs).
  Notation floor := (Unary Floor).
  Notation power := (Binary Power).
  Notation Rmin := (Binary Min).
  Notation Rmax := (Binary Max).
  Definition modulo x period := Binary Mul period (Unary Frac (Binary Mul x (Unary Inv period))).
  Definition piecewise a test b := If test a b.

  Notation "r & s" := (Both r s) (at level 50, left associativity).
  Notation "r × s" := (Product r s) (at level 40, left associativity).
End Syntax.

End Checker.

(** * 4. The certificate *)

Module Certificate.
  Import Checker Checker.Syntax.
  Local Open Scope formula_scope.

  Definition t' := Var Time.
  Definition middle' := Var Middle.
  Definition S' := Var (State 0).
  Definition E' := Var (State 1).
  Definition I' := Var (State 2).
  Definition R' := Var (State 3).
  Definition mu' := 0.05.
  Definition sigma' := 0.25.
  Definition gamma' := 0.1867.
  Definition delta' := 0.011.
  Definition kappa' := 0.05.
  Definition nu' := 0.0115.
  Definition eta' := 0.001.
  Definition into_S' := kappa' * (2 * atan t' / PI + sinc t').
  Definition S_to_E' := nu' * I' * S' * exp (- (eta' * I')).
  Definition E_to_I' := sigma' * E'.
  Definition I_to_R' := gamma' * I'.
  Definition R_to_I' := delta' * R'.
  Definition out_of_S' := mu' * S'.
  Definition out_of_E' := mu' * E'.
  Definition out_of_I' := mu' * I'.
  Definition out_of_R' := mu' * R'.

  Definition the_formulas := {|
    input_ranges := [];
    first_state := {| guard := []; after := [0.7; 0.1; 0.2; 0] |};
    slopes := [into_S' - S_to_E' - out_of_S'; S_to_E' - E_to_I' - out_of_E'; E_to_I' + R_to_I' -
        I_to_R' - out_of_I'; I_to_R' - R_to_I' - out_of_R'];
    jumps := [];
    faces := [(0, S'); (0, E'); (0, I'); (0, R'); (S' + E' + I' + R',
        1.34173698411416018349117522995995325783)] |}.

  Definition reasons_1 := [
    Known 6 & AtMost (- into_S') 0 (Enclosure (- (0.05 * (2 * atan t' / PI + sinc t')))
        (-320597620776690199498103908912303633409#10000000000000000000000000000000000000000) (Split
        Time 500 (Split Time 250 (Split Time 125 (Split Time (125#2) (Split Time (125#4) (Split Time
        (125#8) (Split Time (125#16) (Split Time (125#32) (Split Time (125#64) (Split Time (125#128)
        (Split Time (125#256) Leaf Leaf) Leaf) (Split Time (375#128) Leaf (Monotone Time Leaf)))
        (Split Time (375#64) (Split Time (625#128) (Split Time (1125#256) (Split Time (2125#512)
        (Monotone Time Leaf) (Split Time (4375#1024) (Monotone Time Leaf) (Split Time (8875#2048)
        (Monotone Time Leaf) (Split Time (17875#4096) (Split Time (35625#8192) (Split Time
        (71125#16384) (Monotone Time Leaf) (Monotone Time Leaf)) (Split Time (71375#16384) (Split
        Time (142625#32768) (Split Time (285125#65536) (Split Time (570125#131072) (Monotone Time
        Leaf) (Split Time (1140375#262144) (Monotone Time Leaf) (Split Time (2280875#524288)
        (Monotone Time Leaf) (Split Time (4561875#1048576) (Monotone Time Leaf) (Split Time
        (9123875#2097152) (Split Time (18247625#4194304) (Monotone Time Leaf) (Split Time
        (36495375#8388608) (Split Time (72990625#16777216) (Monotone Time Leaf) (Split Time
        (145981375#33554432) (Monotone Time Leaf) (Split Time (291962875#67108864) (Monotone Time
        Leaf) (Split Time (583925875#134217728) (Monotone Time Leaf) (Split Time
        (1167851875#268435456) (Split Time (2335703625#536870912) (Monotone Time Leaf) (Centred Time
        Leaf)) (Monotone Time Leaf)))))) (Split Time (72990875#16777216) (Split Time
        (145981625#33554432) (Split Time (291963125#67108864) (Monotone Time Leaf) (Monotone Time
        Leaf)) (Monotone Time Leaf)) (Monotone Time Leaf)))) (Monotone Time Leaf)))))) (Split Time
        (570375#131072) (Split Time (1140625#262144) (Split Time (2281125#524288) (Monotone Time
        Leaf) (Monotone Time Leaf)) (Monotone Time Leaf)) (Monotone Time Leaf))) (Monotone Time
        Leaf)) (Monotone Time Leaf))) (Monotone Time Leaf))))) (Split Time (2375#512) (Monotone Time
        Leaf) Leaf)) Leaf) Leaf)) Leaf) Leaf) Leaf) Leaf) Leaf) Leaf) Leaf));
    Known 7 & Known 8;
    Known 9 & Known 10 & Known 11;
    Known 12 & Known 13;
    AtMost (into_S' - S_to_E' - out_of_S' + (S_to_E' - E_to_I' - out_of_E') + (E_to_I' + R_to_I' -
        I_to_R' - out_of_I') + (I_to_R' - R_to_I' - out_of_R') + 0.05 * S' + 0.05 * E' + 0.05 * I' +
        0.05 * R') 0.06708684920570800917455876149799766289148 (Enclosure (0.05 * (2 * atan t' / PI
        + sinc t'))
        (1677171230142700229363969037449941572287#25000000000000000000000000000000000000000) (Split
        Time 500 (Split Time 250 (Split Time 125 (Split Time (125#2) (Split Time (125#4) (Split Time
        (125#8) (Split Time (125#16) (Split Time (125#32) (Split Time (125#64) (Split Time (125#128)
        (Split Time (125#256) Leaf (Split Time (375#512) (Split Time (625#1024) (Centred Time Leaf)
        (Split Time (1375#2048) (Centred Time Leaf) (Centred Time Leaf))) (Split Time (875#1024)
        (Split Time (1625#2048) (Centred Time Leaf) (Centred Time Leaf)) (Split Time (1875#2048)
        (Split Time (3625#4096) (Monotone Time Leaf) (Centred Time Leaf)) (Split Time (3875#4096)
        (Centred Time Leaf) (Split Time (7875#8192) (Monotone Time Leaf) (Monotone Time Leaf)))))))
        (Split Time (375#256) (Split Time (625#512) (Split Time (1125#1024) (Split Time (2125#2048)
        (Split Time (4125#4096) (Split Time (8125#8192) (Centred Time Leaf) (Split Time
        (16375#16384) (Monotone Time Leaf) (Monotone Time Leaf))) (Split Time (8375#8192) (Split
        Time (16625#16384) (Centred Time Leaf) (Split Time (33375#32768) (Monotone Time Leaf)
        (Centred Time Leaf))) (Split Time (16875#16384) (Split Time (33625#32768) (Split Time
        (67125#65536) (Monotone Time Leaf) (Centred Time Leaf)) (Split Time (67375#65536) (Split
        Time (134625#131072) (Monotone Time Leaf) (Monotone Time Leaf)) (Split Time (134875#131072)
        (Centred Time Leaf) (Split Time (269875#262144) (Monotone Time Leaf) (Centred Time Leaf)))))
        (Split Time (33875#32768) (Split Time (67625#65536) (Split Time (135125#131072) (Split Time
        (270125#262144) (Split Time (540125#524288) (Monotone Time Leaf) (Monotone Time Leaf))
        (Split Time (540375#524288) (Centred Time Leaf) (Split Time (1080875#1048576) (Monotone Time
        Leaf) (Centred Time Leaf)))) (Split Time (270375#262144) (Split Time (540625#524288) (Split
        Time (1081125#1048576) (Split Time (2162125#2097152) (Monotone Time Leaf) (Centred Time
        Leaf)) (Split Time (2162375#2097152) (Split Time (4324625#4194304) (Monotone Time Leaf)
        (Centred Time Leaf)) (Split Time (4324875#4194304) (Split Time (8649625#8388608) (Monotone
        Time Leaf) (Monotone Time Leaf)) (Split Time (8649875#8388608) (Centred Time Leaf) (Split
        Time (17299875#16777216) (Monotone Time Leaf) (Monotone Time Leaf)))))) (Split Time
        (1081375#1048576) (Split Time (2162625#2097152) (Split Time (4325125#4194304) (Split Time
        (8650125#8388608) (Split Time (17300125#16777216) (Centred Time Leaf) (Split Time
        (34600375#33554432) (Monotone Time Leaf) (Centred Time Leaf))) (Split Time
        (17300375#16777216) (Split Time (34600625#33554432) (Split Time (69201125#67108864)
        (Monotone Time Leaf) (Centred Time Leaf)) (Split Time (69201375#67108864) (Split Time
        (138402625#134217728) (Monotone Time Leaf) (Centred Time Leaf)) (Split Time
        (138402875#134217728) (Split Time (276805625#268435456) (Monotone Time Leaf) (Centred Time
        Leaf)) (Split Time (276805875#268435456) (Split Time (553611625#536870912) (Monotone Time
        Leaf) (Centred Time Leaf)) (Split Time (553611875#536870912) (Split Time
        (1107223625#1073741824) (Monotone Time Leaf) (Monotone Time Leaf)) (Split Time
        (1107223875#1073741824) (Centred Time Leaf) (Centred Time Leaf))))))) (Split Time
        (34600875#33554432) (Split Time (69201625#67108864) (Split Time (138403125#134217728) (Split
        Time (276806125#268435456) (Split Time (553612125#536870912) (Split Time
        (1107224125#1073741824) (Centred Time Leaf) (Centred Time Leaf)) (Split Time
        (1107224375#1073741824) (Centred Time Leaf) (Centred Time Leaf))) (Split Time
        (553612375#536870912) (Split Time (1107224625#1073741824) (Monotone Time Leaf) (Monotone
        Time Leaf)) (Centred Time Leaf))) (Split Time (276806375#268435456) (Split Time
        (553612625#536870912) (Monotone Time Leaf) (Monotone Time Leaf)) (Centred Time Leaf)))
        (Split Time (138403375#134217728) (Split Time (276806625#268435456) (Monotone Time Leaf)
        (Monotone Time Leaf)) (Centred Time Leaf))) (Split Time (69201875#67108864) (Centred Time
        Leaf) (Monotone Time Leaf))))) (Split Time (8650375#8388608) (Split Time (17300625#16777216)
        (Split Time (34601125#33554432) (Centred Time Leaf) (Monotone Time Leaf)) (Centred Time
        Leaf)) (Split Time (17300875#16777216) (Monotone Time Leaf) (Monotone Time Leaf)))) (Split
        Time (4325375#4194304) (Split Time (8650625#8388608) (Centred Time Leaf) (Monotone Time
        Leaf)) (Centred Time Leaf))) (Split Time (2162875#2097152) (Split Time (4325625#4194304)
        (Monotone Time Leaf) (Monotone Time Leaf)) (Centred Time Leaf)))) (Split Time
        (540875#524288) (Split Time (1081625#1048576) (Split Time (2163125#2097152) (Monotone Time
        Leaf) (Monotone Time Leaf)) (Centred Time Leaf)) (Split Time (1081875#1048576) (Monotone
        Time Leaf) (Monotone Time Leaf))))) (Split Time (135375#131072) (Split Time (270625#262144)
        (Split Time (541125#524288) (Monotone Time Leaf) (Monotone Time Leaf)) (Centred Time Leaf))
        (Split Time (270875#262144) (Monotone Time Leaf) (Monotone Time Leaf)))) (Split Time
        (67875#65536) (Split Time (135625#131072) (Centred Time Leaf) (Monotone Time Leaf)) (Centred
        Time Leaf)))))) (Split Time (4375#4096) (Split Time (8625#8192) (Split Time (17125#16384)
        (Split Time (34125#32768) (Split Time (68125#65536) (Monotone Time Leaf) (Monotone Time
        Leaf)) (Centred Time Leaf)) (Split Time (34375#32768) (Monotone Time Leaf) (Monotone Time
        Leaf))) (Split Time (17375#16384) (Monotone Time Leaf) (Monotone Time Leaf))) (Split Time
        (8875#8192) (Centred Time Leaf) (Monotone Time Leaf)))) (Split Time (2375#2048) (Split Time
        (4625#4096) (Centred Time Leaf) (Monotone Time Leaf)) (Centred Time Leaf))) (Split Time
        (1375#1024) (Split Time (2625#2048) (Monotone Time Leaf) (Monotone Time Leaf)) (Monotone
        Time Leaf))) (Split Time (875#512) (Monotone Time Leaf) Leaf))) Leaf) Leaf) Leaf) Leaf)
        Leaf) Leaf) Leaf) Leaf) Leaf))].

  Definition the_certificate := {|
    compartments := 4;
    barriers := [
      Build_barrier [(0%nat, (-1)%Q)] 0 0
          (6540928623152522704478161172087933257841#100000000000000000000000000000000000000000) 0;
      Build_barrier [(1%nat, (-1)%Q)] 0 0 (3#10) 0;
      Build_barrier [(2%nat, (-1)%Q)] 0 0 (2367#10000) 0;
      Build_barrier [(3%nat, (-1)%Q)] 0 0 (61#1000) 0;
      Build_barrier [(0%nat, 1%Q); (1%nat, 1%Q); (2%nat, 1%Q); (3%nat, 1%Q)]
          (134173698411416018349117522995995325783#100000000000000000000000000000000000000) 0 (1#20)
          0];
    for_the_start := [Nothing; Nothing; Nothing; Nothing; Nothing];
    lemmas := [
      Range Lower S' (Known 0);
      Range Lower E' (Known 1);
      Range Lower I' (Known 2);
      Range Lower R' (Known 3);
      Fact (AtMost (S' + E' + I' + R') 1.34173698411416018349117522995995325783 (Known 4));
      Range Upper S' (Known 5);
      Range Upper E' (Known 5);
      Range Upper I' (Known 5);
      Range Upper R' (Known 5);
      Fact (Either S' (S_to_E' + out_of_S') (0.06540928623152522704478161172087933257841 * S')
          Nothing (Evident S' × AtMost ((S_to_E' + out_of_S') / S')
          0.06540928623152522704478161172087933257841 (Enclosure (0.0115 * I' * exp (- (eta' * I')))
          (1540928623152522704478161172087933257841#100000000000000000000000000000000000000000)
          (Monotone (State 2) Leaf))));
      Fact (Either E' (E_to_I' + out_of_E') (0.3 * E') Nothing (Evident E' × AtMost ((E_to_I' +
          out_of_E') / E') 0.3 Nothing));
      Fact (AtMost (- S_to_E') 0 Nothing);
      Fact (Either I' (I_to_R' + out_of_I') (0.2367 * I') Nothing (Evident I' × AtMost ((I_to_R' +
          out_of_I') / I') 0.2367 Nothing));
      Fact (AtMost (- E_to_I') 0 Nothing);
      Fact (AtMost (- R_to_I') 0 Nothing);
      Fact (Either R' (R_to_I' + out_of_R') (0.061 * R') Nothing (Evident R' × AtMost ((R_to_I' +
          out_of_R') / R') 0.061 Nothing));
      Fact (AtMost (- I_to_R') 0 Nothing)];
    for_faces := [Nothing; Nothing; Nothing; Nothing; Known 5];
    pieces := [
      Build_piece (Between 0 1000) reasons_1 []];
    shu_osher := [
      [];
      [1];
      [0; 1/4];
      [0; 0; 2/3]]%Q;
    coefficient := 1%Q;
    lookahead := 1%Q;
    longest_step := (10#3)%Q |}.
End Certificate.

(** * 5. The theorem *)

Import Model.

Theorem stays_in_region :
  forall t u, reached model tableau max_step t u ->
  region u /\
  forall h U, 0 < h <= max_step -> is_step model tableau t h u U -> forall i, region (U i).
Proof.
  Checker.prove Certificate.the_formulas Certificate.the_certificate
    (fun middle t : ℝ => [] : list ℝ).
Qed.

(** * 6. The theorem says something, for it fails with a longer step. This is about the paper's
    model. *)

Lemma first_euler_step h u : h <= 1000 ->
  exists U, is_step model tableau 0 h u U /\ E (U 1%nat) = E u + h * (S_to_E u - 0.3 * E u).
Proof.
  intros Hh. eexists. split; [split; [|apply Checker.stages_exist]|].
  - exists (Between 0 1000). unfold fits, Q2R. simpl. split; [auto|lra].
  - unfold E. rewrite (Checker.stages_exist _ _ _ _ _ 1%nat). simpl sum.
    replace (Checker.stages _ _ _ _ _ 0%nat) with u.
    + unfold entry, slope, vector, E_to_I, out_of_E, sigma, mu, E, Q2R. simpl. lra.
    + apply FunctionalExtensionality.functional_extensionality. intros x.
      rewrite Checker.stages_exist. simpl. lra.
Qed.

(** Every longer step leaves the region from one of its states. *)
Theorem max_step_is_sharp h : max_step < h <= 1000 ->
  exists u U, region u /\ is_step model tableau 0 h u U /\ ~ region (U 1%nat).
Proof.
  unfold max_step. intros Hh.
  destruct (first_euler_step h (vector [0; 1; 0; 0])) as (U & HU & HE); [lra|].
  exists (vector [0; 1; 0; 0]), U.
  split; [|split; [exact HU|intros (_ & H & _); revert H; rewrite HE]];
    unfold region, S_to_E, S, E, I, R, vector; simpl; lra.
Qed.

(** A step that is 6% longer leaves it from the start itself. *)
Theorem a_longer_step_leaves_the_region : exists u U,
  reached model tableau max_step 0 u /\ is_step model tableau 0 (1.06 * max_step) u U /\
    ~ region (U 1%nat).
Proof.
  unfold max_step. set (u := vector [0.7; 0.1; 0.2; 0]).
  destruct (first_euler_step (1.06 * (10/3)) u) as (U & HU & HE); [lra|].
  exists u, U. split; [now apply at_the_start|split; [exact HU|]]. intros (_ & H & _). revert H.
  assert (exp (- (eta * 0.2)) < 1) by (rewrite <- exp_0; apply exp_increasing; unfold eta; lra).
  rewrite HE. unfold S_to_E, nu, S, E, I, u, vector. simpl. lra.
Qed.
