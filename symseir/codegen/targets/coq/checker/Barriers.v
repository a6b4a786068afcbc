(** A barrier is a half-space n ≤ top + drift·clock, where n is a weighted total and the clock is
    the time multiplied by the lookahead. Let g be the slack that is left. If g' ≥ −rate·g, then an
    Euler step of h ≤ 1/rate leaves at least (1 − h·rate)·g. Signs, ceilings and floors are all of
    this kind. A total that may grow has a rate below 0, and spare·exp(−rate·clock) more room. *)

Require Import Arith QArith Bool List Reals Lra Lia.
Require Import Butcher Sums ShuOsher Formulas Gronwall Growth.

Record barrier := { weights : list (nat * Q); top : Q; drift : Q; rate : Q; spare : Q }.

Definition total (b : barrier) (u : state) :=
  fold_right (fun w n => Q2R (snd w) * u (fst w) + n) 0 (weights b).
Definition slack b s u := Q2R (top b) + Q2R (drift b) * s - total b u.
Definition room b s u := slack b s u + Q2R (spare b) * exp (- Q2R (rate b) * s).

Definition total_formula b (x : nat -> formula) :=
  fold_right (fun w => Binary Add (Binary Mul (Num (snd w)) (x (fst w)))) (Num 0) (weights b).
Definition slack_formula b x :=
  minus (Binary Add (Num (top b)) (Binary Mul (Num (drift b)) (Var Clock))) (total_formula b x).
Definition room_formula b x := Binary Add (slack_formula b x)
  (Binary Mul (Num (spare b)) (Unary Exp (Binary Mul (Unary Neg (Num (rate b))) (Var Clock)))).
Definition current k := Var (State k).
Definition among (entries : list formula) k := nth k entries (Num 0).

Lemma total_linear b p q u v : total b (fun x => p * u x + q * v x) = p * total b u + q * total b v.
Proof. unfold total. induction (weights b) as [|w l IH]; simpl; [|rewrite IH]; ring. Qed.
Lemma total_ext b u v : (forall k, u k = v k) -> total b u = total b v.
Proof. intros H. unfold total. induction (weights b) as [|w l IH]; simpl; now rewrite ?IH, ?H. Qed.
Lemma total_formula_sound at_ b x :
  value at_ (total_formula b x) = total b (fun k => value at_ (x k)).
Proof.
  unfold total, total_formula. induction (weights b) as [|w l IH]; [easy|]. cbn [fold_right].
  values. now rewrite IH.
Qed.
Lemma slack_formula_sound at_ b x :
  value at_ (slack_formula b x) = slack b (at_ Clock) (fun k => value at_ (x k)).
Proof. unfold slack_formula, slack. values. now rewrite total_formula_sound. Qed.
Lemma room_formula_sound at_ b x :
  value at_ (room_formula b x) = room b (at_ Clock) (fun k => value at_ (x k)).
Proof. unfold room_formula, room. values. now rewrite slack_formula_sound. Qed.
Lemma total_of_sum b n w W :
  total b (fun x => ∑ j < n, w j * W j x) = ∑ j < n, w j * total b (W j).
Proof.
  induction n as [|n IH]; cbn [sum].
  - rewrite (total_ext b _ (fun x => 0 * W O x + 0 * W O x)), total_linear; intros; ring.
  - rewrite (total_ext b _ (fun x => 1 * (∑ j < n, w j * W j x) + w n * W n x)), total_linear, IH;
      intros; ring.
Qed.
Lemma among_sound at_ b entries :
  total b (fun k => value at_ (among entries k)) = total b (vector (map (value at_) entries)).
Proof. apply total_ext. intros k. symmetry. apply (map_nth (value at_) entries (Num 0)). Qed.

Section OneBarrier.
  Context {𝒦 C α} (form : canonical 𝒦 C α).
  Variables (b : barrier) (F : ℝ -> state -> state) (t h : ℝ).
  Notation r := (Q2R (rate b)).
  Notation d := (Q2R (drift b)).
  Let obeys κ U i := forall j, (j < i)%nat ->
    total b (F (t + stage_time 𝒦 j * h) (U j)) - d <= r * slack b (κ * (t + h)) (U j).

  Lemma half_space_is_kept longest κ u U i : butcher_step 𝒦 F t h u U -> obeys κ U i ->
    0 < h <= longest -> longest * r <= C -> 0 <= d -> r * d = 0 -> stage_time 𝒦 i <= κ ->
    0 <= slack b (κ * t) u -> 0 <= slack b (κ * (t + h)) (U i).
  Proof.
    intros Hstep%(canonical_form_is_butcher_form form) Hloss Hh Hshort Hd Hrd Hahead Hu.
    enough (H : 0 <= slack b (κ * t + stage_time 𝒦 i * h) (U i)).
    { assert (0 <= d * (h * (κ - stage_time 𝒦 i))) by (apply Rmult_le_pos; nra).
      unfold slack in *. lra. }
    apply (stages_keep_a_moving_convex_set form (fun s y => 0 <= slack b s y) F t h u U _ i); auto.
    - intros a s y s' y' Ha. unfold slack. rewrite total_linear. clear - Ha. nra.
    - intros j L. specialize (Hloss j L). pose proof (C_positive _ _ _ form) as HC.
      assert (Hg : h / C * C = h) by (field; lra). revert Hg. generalize (h / C). intros g Hg.
      assert (Hr : h * r <= C) by (clear - Hshort Hh HC; destruct (Rle_dec 0 r); nra).
      assert (0 < g) by (clear - Hg HC Hh; nra).
      assert (g * r <= 1) by (apply (Rmult_le_reg_r _ _ _ HC); rewrite <- Hg in Hr; lra).
      set (s := κ * t + _). replace (r * slack b _ _) with (r * slack b s (U j)) in Hloss
        by (unfold slack; ring [Hrd]).
      unfold euler. revert Hloss. generalize (F (t + stage_time 𝒦 j * h) (U j)). intros slope.
      unfold slack. rewrite (total_ext b (fun x => U j x + _) (fun x => 1 * U j x + g * slope x)),
        total_linear by (intros; ring). clear - H H0. nra.
  Qed.

  Lemma growth_is_bounded κ u U i : butcher_step 𝒦 F t h u U -> obeys κ U i ->
    0 < h -> 0 <= κ -> 0 <= Q2R (spare b) -> r <= 0 -> d = 0 ->
    (forall k, (k <= i)%nat -> moment 𝒦 k i <= κ ^ k) ->
    0 <= room b (κ * t) u -> 0 <= room b (κ * (t + h)) (U i).
  Proof.
    unfold obeys, room, slack. intros Hstep Hloss Hh Hκ Hspare Hr Hd Hmoments Hu. rewrite Hd in *.
    replace (- r * (κ * (t + h))) with (- r * (κ * t) + κ * (- r * h)) by ring. rewrite exp_plus.
    enough (total b (U i) - Q2R (top b)
      <= Q2R (spare b) * exp (- r * (κ * t)) * exp (κ * (- r * h))) by lra.
    apply (discrete_gronwall 𝒦 κ _ _ (fun j => total b (U j) - Q2R (top b)));
      auto using (𝒦_nonneg form), Rmult_le_pos, Rlt_le, exp_pos; [clear - Hr Hh; nra|].
    intros k L. rewrite (total_ext b (U k) (fun x => 1 * u x
      + h * (∑ j < k, 𝒦 k j * F (t + stage_time 𝒦 j * h) (U j) x))) by (intros; rewrite Hstep;
          ring).
    rewrite total_linear, total_of_sum, (Rmult_comm (- r) h), Rmult_assoc, <- (sum_times k (- r)).
    enough (H : forall x y, x <= y -> 1 * total b u + h * x - Q2R (top b)
      <= Q2R (spare b) * exp (- r * (κ * t)) + h * y); [apply H|clear - Hu Hh; intros; nra].
    apply sum_le. intros j Lj. specialize (Hloss j ltac:(lia)).
    pose proof (𝒦_nonneg form k j) as H𝒦.
    change (fun x => F ?s ?y x) with (F s y). clear - Hloss H𝒦. nra.
  Qed.
End OneBarrier.
