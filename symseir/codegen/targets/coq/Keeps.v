(** What it means that an SSP method keeps a region. *)

Require Import Reals List.
Require Import Butcher ShuOsher.

Definition conjunction (claims : list Prop) := fold_right and True claims.

(** The method 𝒦 has a convex Shu–Osher form with the coefficient C. *)
Definition is_ssp 𝒦 C := exists α, canonical 𝒦 C α.

Section Keeps.
  (** A step τ from the time t is `allowed`, or not. The rates are `defined` at a state, or not. *)
  Variables (𝒦 : nat -> nat -> ℝ) (F : ℝ -> state -> state).
  Variables (allowed : ℝ -> ℝ -> Prop) (defined : ℝ -> state -> Prop) (start : state).

  (** U i is stage i of an allowed step from u at the time t. With m stages, U m is the result. *)
  Definition is_stage t τ u (U : nat -> state) i :=
    0 < τ /\ allowed t τ /\ butcher_step 𝒦 F t τ u U /\
    forall j, (j < i)%nat -> defined (t + stage_time 𝒦 j * τ) (U j).

  Inductive is_reached m : ℝ -> state -> Prop :=
  | from_the_start : is_reached m 0 start
  | by_a_step t τ u U : is_reached m t u -> is_stage t τ u U m -> is_reached m (t + τ) (U m).

  Definition keeps (region : state -> Prop) :=
    region start /\
    forall m t u, is_reached m t u -> forall τ U i, is_stage t τ u U i -> region (U i).
End Keeps.
