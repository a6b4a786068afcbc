(** Three facts about sequences. [Un_cv x L] says that x tends to L. *)

Require Import Arith Reals Lra Lia.
Require Import Butcher.

Definition eventually (P : nat -> Prop) := exists start, forall n, (n >= start)%nat -> P n.

Lemma eventually_all m (P : nat -> nat -> Prop) :
  (forall j, (j < m)%nat -> eventually (P j)) ->
  eventually (fun n => forall j, (j < m)%nat -> P j n).
Proof.
  induction m; intros H; [exists O; intros; lia|].
  destruct IHm as [a Ha], (H m) as [b Hb]; auto.
  exists (a + b)%nat. intros n L j Lj. destruct (Nat.eq_dec j m) as [->|]; [apply Hb|apply Ha]; lia.
Qed.

(** A contraction towards L, whose perturbation tends to 0. *)
Lemma contraction x L q : 0 <= q < 1 ->
  (forall ε, 0 < ε -> eventually (fun n => Rabs (x (S n) - L - q * (x n - L)) <= (1 - q) * ε)) ->
  Un_cv x L.
Proof.
  intros Hq H ε Hε. destruct (H (ε / 2)) as [start Hstep]; [lra|].
  set (gap := Rabs (x start - L) + 1).
  assert (Hgap : 0 < gap) by (pose proof (Rabs_pos (x start - L)); unfold gap; lra).
  assert (Hk : forall k, Rabs (x (k + start)%nat - L) <= q ^ k * gap + ε / 2).
  { induction k; simpl; [unfold gap; lra|].
    assert (Hnext := Hstep (k + start)%nat ltac:(lia)). revert IHk Hnext. split_Rabs; nra. }
  destruct (pow_lt_1_zero q) with (y := ε / 2 / gap) as [late Hlate];
    [split_Rabs; lra|apply Rdiv_lt_0_compat; lra|].
  exists (late + start)%nat. intros n Ln. replace n with (n - start + start)%nat by lia.
  eapply Rle_lt_trans; [apply Hk|].
  assert (Hsmall := Rle_lt_trans _ _ _ (Rle_abs _) (Hlate (n - start)%nat ltac:(lia))).
  assert (ε / 2 / gap * gap = ε / 2) by (field; lra). nra.
Qed.

Lemma steady_growth x d : 0 < d -> eventually (fun n => x n + d <= x (S n)) -> cv_infty x.
Proof.
  intros Hd [start H] M.
  assert (Hk : forall k, x start + INR k * d <= x (k + start)%nat).
  { induction k; [simpl; lra|]. rewrite S_INR. specialize (H (k + start)%nat ltac:(lia)). simpl.
    lra. }
  assert (exists late, M - x start < INR late * d) as [late Hlate].
  { destruct (archimed (Rabs (M - x start) / d)) as [Hup _]. set (k := up _) in Hup.
    assert (Rabs (M - x start) / d * d = Rabs (M - x start)) by (field; lra).
    exists (Z.to_nat k). rewrite INR_IZR_INZ, Znat.Z2Nat.id; [|apply le_IZR]; split_Rabs; nra. }
  exists (late + start)%nat. intros n Ln. replace n with (n - start + start)%nat by lia.
  specialize (Hk (n - start)%nat). assert (INR late <= INR (n - start)) by (apply le_INR; lia). nra.
Qed.
