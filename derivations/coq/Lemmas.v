(** Lemmas 1–3, for any number of stages. Here z = τμ/C. The paper's stage i is our stage i − 1. *)

Require Import Arith Reals Lra Lia.
Require Import Butcher Sums ShuOsher Seir.

(** An explicit method of m stages, in convex form, whose weights sum to 1. *)
Class Method := {
  m : nat; 𝒦 : nat -> nat -> ℝ; C : ℝ; α : nat -> nat -> ℝ;
  form : canonical 𝒦 C α;
  consistent : stage_time 𝒦 m = 1
}.

Section Lemmas.
  Context `{Method}.

  Definition c := stage_time 𝒦.
  Definition v i := 1 - sum i (α i).
  Definition A z := recursion 0 (fun i A => v i + (1 - z) * (∑ j < i, α i j * A j)).
  Definition B z := recursion 0 (fun i B => 1 - v i + (1 - z) * (∑ j < i, α i j * B j)).

  (** γ_ij, which is 0 for j ≥ i. So the sum runs over j < k < i, as in the paper. *)
  Definition γ_ i j :=
    recursion 0 (fun i γ => if lt_dec j i then α i j + ∑ k < i, α i k * γ k else 0) i.

  Lemma A_equation z i : A z i = v i + (1 - z) * (∑ j < i, α i j * A z j).
  Proof. unfold A. rewrite recursion_equation at 1; [easy|]. intros k X Y E.
    do 2 f_equal. apply sum_ext. intros. now rewrite E. Qed.

  Lemma B_equation z i : B z i = 1 - v i + (1 - z) * (∑ j < i, α i j * B z j).
  Proof. unfold B. rewrite recursion_equation at 1; [easy|]. intros k X Y E.
    do 2 f_equal. apply sum_ext. intros. now rewrite E. Qed.

  Lemma γ_equation i j : γ_ i j = if lt_dec j i then α i j + ∑ k < i, α i k * γ_ k j else 0.
  Proof. unfold γ_. rewrite recursion_equation at 1; [easy|]. intros k X Y E.
    destruct lt_dec; [|easy]. f_equal. apply sum_ext. intros. now rewrite E. Qed.

  (** Inequalities may be added up with the weights α_ij. *)
  Lemma averaged i x y : (forall j, (j < i)%nat -> x j <= y j) ->
    ∑ j < i, α i j * x j <= ∑ j < i, α i j * y j.
  Proof. intros Hxy. apply sum_le. intros. apply Rmult_le_compat_l; auto. now apply form. Qed.

  Lemma average_of_constant i a : ∑ j < i, α i j * a = (1 - v i) * a.
  Proof. unfold v. generalize (α i). induction i; simpl; intros; [|rewrite IHi]; ring. Qed.

  Lemma average_between i a b x : (forall j, (j < i)%nat -> a <= x j <= b) ->
    (1 - v i) * a <= ∑ j < i, α i j * x j <= (1 - v i) * b.
  Proof. intros Hx. rewrite <- !average_of_constant. split; apply averaged; apply Hx. Qed.

  Lemma v_range i : 0 <= v i <= 1.
  Proof.
    unfold v. pose proof (v_nonneg _ _ _ form i).
    pose proof (sum_nonneg i (α i) (α_nonneg _ _ _ form i)). lra.
  Qed.

  Theorem lemma1_a_range z : 0 <= z <= 1 ->
    forall i, 0 <= A z i <= 1.
  Proof.
    intros Hz i. induction_on_stages i IH. rewrite A_equation.
    pose proof (average_between i 0 1 _ IH). pose proof (v_range i). nra.
  Qed.

  Theorem lemma1_b_range_corrected z : 0 <= z <= 1 ->
    forall i, 0 <= B z i <= C * c i.
  Proof.
    intros Hz i. induction_on_stages i IH. rewrite B_equation.
    pose proof (C_positive _ _ _ form). pose proof (v_range i).
    assert (Hlow := averaged i (fun _ => 0) (B z) ltac:(apply IH)).
    cbv beta in Hlow. rewrite average_of_constant in Hlow.
    assert (Hhigh := averaged i (B z) (fun j => C * c j) ltac:(apply IH)).
    replace (C * c i) with ((∑ j < i, α i j * (C * c j)) + ∑ j < i, α i j * 1).
    - rewrite average_of_constant. cbv beta in *. nra.
    - unfold c. rewrite (stage_time_equation form i), <- sum_plus, <- sum_times.
      apply sum_ext. intros. field. lra.
  Qed.

  Theorem lemma2 z :
    forall i, z * B z i = 1 - A z i.
  Proof.
    intros i. induction_on_stages i IH. rewrite A_equation, B_equation.
    rewrite (sum_ext i (fun j => α i j * A z j) (fun j => α i j * (- z * B z j + 0 * 0 + 1))).
    - rewrite (weighted i (α i) (- z) 0 1 (B z) (fun _ => 0)). unfold v. ring.
    - intros j L. specialize (IH j L). f_equal. lra.
  Qed.

  Lemma γ_is_C𝒦 i j : γ_ i j = C * 𝒦 i j.
  Proof.
    induction_on_stages i IH. rewrite γ_equation. destruct lt_dec.
    - rewrite <- (α_identity _ _ _ form), <- sum_times by auto. f_equal.
      apply sum_ext. intros. rewrite IH by auto. ring.
    - rewrite (is_explicit _ _ _ form) by lia. ring.
  Qed.

  Theorem lemma3_gamma_range :
    forall i j, 0 <= γ_ i j <= 1.
  Proof.
    intros i j. split.
    { rewrite γ_is_C𝒦. apply Rmult_le_pos; [apply Rlt_le, form|apply (𝒦_nonneg form)]. }
    induction_on_stages i IH. rewrite γ_equation. destruct lt_dec as [L|]; [|lra].
    (* Since γ_jj = 0, the weight α_ij is counted once. *)
    enough (Hn : forall n, (n <= i)%nat ->
      (if lt_dec j n then α i j else 0) + ∑ k < n, α i k * γ_ k j <= sum n (α i)).
    { specialize (Hn i (le_n i)). pose proof (v_nonneg _ _ _ form i). destruct lt_dec; [lra|lia]. }
    induction n; intros Ln; [simpl; lra|]. specialize (IHn ltac:(lia)). simpl sum.
    pose proof (α_nonneg _ _ _ form i n Ln). pose proof (IH n Ln).
    destruct (lt_dec j n), (lt_dec j n.+1); try lia; try nra.
    replace j with n in * by lia. rewrite (γ_equation n n). destruct lt_dec; [lia|lra].
  Qed.

  Context `{Model}.

  (** The paper's scheme: U 0, …, U m are the stages of the step from u at time t. *)
  Definition ssp_step (t τ : ℝ) (u : state) (U : nat -> state) :=
    shu_osher_step 𝒦 C α seir t τ u U.

  Lemma stage_total t τ u U i : ssp_step t τ u U ->
    N (U i) = v i * N u + ∑ j < i, α i j * ((1 - τ / C * μ) * N (U j) + τ / C * Π (t + c j * τ)).
  Proof.
    intros Hstep. rewrite (total_of_combination (v i) u i (α i) _ _ (Hstep i)).
    f_equal. apply sum_ext. intros. now rewrite euler_total.
  Qed.

  Lemma recruitment_bounded t τ j : 0 <= t -> 0 < τ -> 0 <= Π (t + c j * τ) <= K.
  Proof. intros. apply Π_bounded. pose proof (stage_time_nonneg form j). unfold c. nra. Qed.

  Lemma euler_step_positive τ : 0 < τ -> 0 < τ / C.
  Proof. intros. apply Rdiv_lt_0_compat; [auto|apply form]. Qed.

  (** Lemma 1 from above, with the sign 1, and from below, with the sign −1. *)
  Lemma estimate sign P t τ u U : let z := τ / C * μ in
    ssp_step t τ u U -> 0 < τ -> z <= 1 ->
    forall i, (forall j, (j < i)%nat -> sign * Π (t + c j * τ) <= P) ->
    sign * N (U i) <= A z i * (sign * N u) + τ / C * P * B z i.
  Proof.
    intros z Hstep Hτ Hz i. apply euler_step_positive in Hτ. induction_on_stages i IH. intros HP.
    rewrite (stage_total _ _ _ _ i Hstep), A_equation, B_equation, Rmult_plus_distr_l. fold z.
    rewrite <- (sum_times i sign).
    eapply Rle_trans; [apply Rplus_le_compat_l, sum_le with (g := fun j => α i j *
      ((1 - z) * (sign * N u) * A z j + (1 - z) * (τ / C * P) * B z j + τ / C * P))|].
    - intros j L. rewrite <- Rmult_assoc, (Rmult_comm sign), Rmult_assoc.
      apply Rmult_le_compat_l; [now apply form|].
      assert (IHj := IH j L ltac:(intros; apply HP; lia)). specialize (HP j L). nra.
    - rewrite weighted. unfold v. lra.
  Qed.

  Theorem lemma1_estimate t τ u U : let z := τ / C * μ in
    0 <= t -> 0 < τ -> ssp_step t τ u U -> z <= 1 ->
    forall i, N (U i) <= A z i * N u + τ / C * K * B z i.
  Proof.
    intros z Ht Hτ Hstep Hz i. rewrite <- (Rmult_1_l (N (U i))), <- (Rmult_1_l (N u)).
    apply (estimate 1 K t); auto. intros. rewrite Rmult_1_l. now apply recruitment_bounded.
  Qed.

  Theorem lemma3 t τ u U :
    ssp_step t τ u U -> μ = 0 ->
    forall i, N (U i) = N u + τ / C * (∑ j < i, γ_ i j * Π (t + c j * τ)).
  Proof.
    intros Hstep Hμ i. apply (canonical_form_is_butcher_form form) in Hstep.
    rewrite (total_of_combination 1 u i (fun j => τ * 𝒦 i j) (fun j => seir (t + c j * τ) (U j))).
    - rewrite <- sum_times, Rmult_1_l. f_equal. apply sum_ext. intros j _.
      rewrite γ_is_C𝒦. unfold N, S, E, I, R, seir, vector; simpl. rewrite Hμ.
      field. apply Rgt_not_eq, form.
    - intros x. rewrite Hstep, <- sum_times, Rmult_1_l. f_equal. apply sum_ext. intros. unfold c.
      ring.
  Qed.
End Lemmas.
