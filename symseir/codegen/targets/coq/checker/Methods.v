(** That given numbers are the canonical form of a tableau, in exact arithmetic. *)

From Bignums Require Import BigQ.
Require Import Arith QArith Bool List Reals Lra Lia.
Require Import Butcher Sums ShuOsher Runs Intervals.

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
