(** The condition of Gronwall.v, decided for one tableau. *)

From Bignums Require Import BigQ.
Require Import Arith QArith Bool List Reals Lra Lia.
Require Import Butcher Sums Runs Intervals Methods Gronwall.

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
