(** Some methods and models, and their runs. So the classes and [ssp_run] are not empty. *)

Require Import Arith Reals List Lra Lia.
Require Import Butcher Sums ShuOsher Seir Theorem2 Lemmas Theorem3.
Import ListNotations.

Definition matrix (rows : list (list ℝ)) (i j : nat) := nth j (nth i rows []) 0.

Lemma matrix_beyond rows i j : (length rows <= i)%nat -> matrix rows i j = 0.
Proof. intros. unfold matrix. rewrite (nth_overflow rows) by auto. now destruct j. Qed.

(** With finitely many rows, it is enough to look at each. *)
Lemma canonical_by_rows 𝒦 C α : 0 < C -> length α = length 𝒦 ->
  Forall (fun i =>
    (length (nth i 𝒦 []) <= i)%nat /\ sum i (matrix α i) <= 1 /\
    Forall (fun j => 0 <= matrix α i j /\
      matrix α i j + C * (∑ k < i, matrix α i k * matrix 𝒦 k j) = C * matrix 𝒦 i j) (seq 0 i)
  ) (seq 0 (length 𝒦)) -> canonical (matrix 𝒦) C (matrix α).
Proof.
  intros HC Hlength Hrows. rewrite Forall_forall in Hrows.
  split; auto; intros i; destruct (le_lt_dec (length 𝒦) i) as [L|L]; intros;
    try (rewrite ?sum_zero, ?(matrix_beyond _ i); intros; rewrite ?(matrix_beyond _ i); lia || lra).
  all: destruct (Hrows i) as (Hshort & Hv & Hrow); [apply in_seq; lia|];
    rewrite Forall_forall in Hrow.
  - apply nth_overflow. lia.
  - apply Hrow, in_seq. lia.
  - exact Hv.
  - apply Hrow, in_seq. lia.
Qed.

Ltac method m 𝒦 C α := refine (Build_Method m (matrix 𝒦) C (matrix α) _ _);
  [ abstract (apply canonical_by_rows; [lra|easy|];
      repeat (apply Forall_cons || apply Forall_nil || split); unfold matrix; simpl; lia || lra)
  | abstract (unfold stage_time, matrix; simpl; lra) ].

Definition ssprk22 : Method.
Proof. method 2%nat [[]; [1]; [1/2; 1/2]] 1 [[]; [1]; [0; 1/2]]. Defined.

Definition ssprk33 : Method.
Proof.
  method 3%nat [[]; [1]; [1/4; 1/4]; [1/6; 1/6; 2/3]] 1 [[]; [1]; [0; 1/4]; [0; 0; 2/3]].
Defined.

Definition ssprk104 : Method.
Proof.
  method 10%nat
    (map (repeat (1/6)) (seq 0 5)
     ++ map (fun k => repeat (1/15) 5 ++ repeat (1/6) k) (seq 0 5) ++ [repeat (1/10) 10])
    6
    (map (fun k => repeat 0 (k - 1) ++ [1]) (seq 0 5) ++ [[0; 0; 0; 0; 2/5]]
     ++ map (fun k => repeat 0 k ++ [1]) (seq 5 4) ++ [[0; 0; 0; 0; 9/25; 0; 0; 0; 0; 3/5]]).
Defined.

(** The incidence is f(x) = x, and the recruitment is Π(t) = a − b·cos 2πt. *)
Definition mass_action (μ σ γ δ a b : ℝ) :
  0 <= μ /\ 0 <= σ /\ 0 <= γ /\ 0 <= δ /\ 0 <= b <= a -> a + b <= 2 -> Model.
Proof.
  intros H Hsmall.
  refine (Build_Model μ σ γ δ 2 (fun x => x) (fun t => a - b * cos (2 * PI * t)) _ _ _ _ _ _ _ _);
    try abstract (intros; lra).
  - abstract (intros t _; pose proof (COS_bound (2 * PI * t)); nra).
  - abstract reg.
  - abstract (exists 1; split; [lra|intros; split_Rabs; lra]).
  - abstract (exists 1; intros; lra).
Defined.

Ltac model μ σ γ δ a b := apply (mass_action μ σ γ δ a b); abstract lra.

Section Runs.
  Context `{Model}.

  Fixpoint euler_steps Δt u n : state :=
    match n with O => u | k.+1 => euler Δt (seir (INR k * Δt)) (euler_steps Δt u k) end.

  Lemma euler_run_exists Δt u : 0 < Δt -> nonnegative u -> euler_run Δt (euler_steps Δt u).
  Proof. now split. Qed.

  Context `{Method}.

  Fixpoint steps τ u n : state :=
    match n with O => u | k.+1 => stages 𝒦 seir (INR k * τ) τ (steps τ u k) m end.
  Definition stages_of_step τ u n := stages 𝒦 seir (INR n * τ) τ (steps τ u n).

  Lemma ssp_step_exists t τ u : ssp_step t τ u (stages 𝒦 seir t τ u).
  Proof. apply (canonical_form_is_butcher_form form), stages_exist. Qed.

  Lemma ssp_run_exists τ u : 0 < τ -> nonnegative u -> ssp_run τ (steps τ u) (stages_of_step τ u).
  Proof. split; [|split; [|split]]; auto. apply ssp_step_exists. Qed.
End Runs.

Ltac arithmetic := unfold within_Δt_star, bounds_f, nonnegative, N, S, E, I, R, vector; simpl;
  intros; lra.
