(** The paper's model, with any incidence f and any recruitment Π, and what one Euler step does. *)

Require Import Arith Reals List Lra Lia.
Require Import Butcher Sums ShuOsher.
Import ListNotations.

Notation "n .+1" := (Datatypes.S n) (at level 2, left associativity, format "n .+1").

(** The standing assumptions. No proof needs (C2)–(C4) or continuity; the counterexamples meet
    them. *)
Class Model := {
  μ : ℝ; σ : ℝ; γ : ℝ; δ : ℝ; K : ℝ; f : ℝ -> ℝ; Π : ℝ -> ℝ;
  rates_nonneg : 0 <= μ /\ 0 <= σ /\ 0 <= γ /\ 0 <= δ;
  K_positive : 0 < K;
  Π_bounded : forall t, 0 <= t -> 0 <= Π t <= K;
  Π_continuous : continuity Π;
  C1 : forall x, 0 <= x -> 0 <= f x;
  C2 : f 0 = 0;
  C3 : exists a, 0 < a /\ forall x, 0 <= x -> Rabs (f x) <= a * x;
  C4 : forall M, exists L, forall x y, 0 <= x <= M -> 0 <= y <= M ->
       Rabs (f x - f y) <= L * Rabs (x - y)
}.

Definition S (u : state) := u 0%nat.
Definition E (u : state) := u 1%nat.
Definition I (u : state) := u 2%nat.
Definition R (u : state) := u 3%nat.
Definition N (u : state) := S u + E u + I u + R u.
Definition nonnegative (u : state) := 0 <= S u /\ 0 <= E u /\ 0 <= I u /\ 0 <= R u.

Lemma total_of_combination a u n w W (y : state) :
  (forall x, y x = a * u x + ∑ j < n, w j * W j x) -> N y = a * N u + ∑ j < n, w j * N (W j).
Proof. intros H. unfold N, S, E, I, R. rewrite !H. clear H. induction n; simpl; lra. Qed.

Section Model.
  Context `{Model}.

  Definition seir (t : ℝ) (u : state) : state := vector [
    Π t - μ * S u - f (I u) * S u;
    f (I u) * S u - (μ + σ) * E u;
    σ * E u - (μ + γ) * I u + δ * R u;
    γ * I u - (μ + δ) * R u
  ].

  (** h ≤ Δt* = min(1/(μ + B), 1/(μ + σ), 1/(μ + γ), 1/(μ + δ)), where 1/0 = ∞. *)
  Definition within_Δt_star (h B : ℝ) :=
    h * (μ + B) <= 1 /\ h * (μ + σ) <= 1 /\ h * (μ + γ) <= 1 /\ h * (μ + δ) <= 1.

  Definition bounds_f (B M : ℝ) := forall x, 0 <= x <= M -> f x <= B.

  Lemma euler_total h t u : N (euler h (seir t) u) = (1 - h * μ) * N u + h * Π t.
  Proof. unfold N, euler, seir, vector, S, E, I, R; simpl. ring. Qed.

  Lemma euler_nonnegative h t u : 0 <= h -> 0 <= t -> nonnegative u ->
    within_Δt_star h (f (I u)) -> nonnegative (euler h (seir t) u).
  Proof.
    intros Hh Ht (HS & HE & HI & HR) (LS & LE & LI & LR).
    destruct rates_nonneg as (_ & ? & ? & ?), (Π_bounded t Ht). pose proof (C1 _ HI).
    assert (keeps : forall x inflow rate new, 0 <= x -> 0 <= inflow -> h * rate <= 1 ->
      new = x + h * (inflow - rate * x) -> 0 <= new) by (clear - Hh; intros; nra).
    repeat split;
      [ apply (keeps (S u) (Π t) _ _ HS) with (2 := LS)
      | apply (keeps (E u) (f (I u) * S u) _ _ HE) with (2 := LE)
      | apply (keeps (I u) (σ * E u + δ * R u) _ _ HI) with (2 := LI)
      | apply (keeps (R u) (γ * I u) _ _ HR) with (2 := LR) ];
      auto using Rmult_le_pos, Rplus_le_le_0_compat;
      unfold euler, seir, vector, S, E, I, R; simpl; ring.
  Qed.

  Lemma euler_bounded h t u M : 0 <= h -> 0 <= t -> h * μ <= 1 -> K <= μ * M ->
    N u <= M -> N (euler h (seir t) u) <= M.
  Proof. intros Hh Ht. rewrite euler_total. destruct (Π_bounded t Ht). nra. Qed.

  Lemma a_priori h B M u : 0 <= h -> bounds_f B M -> within_Δt_star h B ->
    nonnegative u -> N u <= M -> within_Δt_star h (f (I u)).
  Proof.
    unfold within_Δt_star, nonnegative, N. intros Hh HB ? ? ?.
    assert (f (I u) <= B) by (apply HB; lra). nra.
  Qed.

  (** Remark 1. *)
  Lemma within_one_over_μ h B : 0 <= h -> within_Δt_star h B -> h * μ <= 1.
  Proof. unfold within_Δt_star. pose proof rates_nonneg. nra. Qed.

  Lemma ceiling u : 0 < μ -> nonnegative u -> N u <= N u + K / μ /\ K <= μ * (N u + K / μ).
  Proof.
    unfold nonnegative, N. intros. pose proof K_positive.
    assert (μ * (K / μ) = K) by (field; lra). nra.
  Qed.
End Model.

Lemma time_nonneg n h : 0 < h -> 0 <= INR n * h.
Proof. pose proof (pos_INR n). nra. Qed.
