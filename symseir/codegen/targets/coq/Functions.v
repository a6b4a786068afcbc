(** The functions of a model file that Coq's library lacks. Where a formula is undefined, as x / 0
    is, it counts as 0. A test is 1 where it holds, and 0 elsewhere. *)

Require Import Reals.
Require Import Butcher.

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
