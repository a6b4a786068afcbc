(** One step of an explicit Runge–Kutta method. Stages are numbered from 0. *)

Require Import Reals List.
Open Scope R_scope.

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
