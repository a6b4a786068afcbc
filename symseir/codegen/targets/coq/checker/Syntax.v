(** Formulas as data are written just as their values are. *)

Require Import QArith.
Require Import Formulas Reasons.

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
