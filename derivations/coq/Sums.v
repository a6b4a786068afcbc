(** Finite sums, and sequences in which each term is made from all the earlier ones. *)

Require Import Arith Reals Lra Lia.
Require Import Butcher.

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
