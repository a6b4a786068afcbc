(** The states that a run can reach, with steps of any lengths up to a limit. *)

Require Import QArith Reals List.
Require Import Butcher.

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
