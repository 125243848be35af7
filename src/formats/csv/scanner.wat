;; The two searches of the CSV fast path, which compare 16 bytes at once: for a line's cells, and for a cell's string.
;; After a change, run `npx tsx scripts/assemble.ts` to renew scanner-binary.ts.
(module
  ;; The text starts at address 0. scanner.ts knows where the results and the table go.
  (import "host" "memory" (memory 1))
  (import "host" "results" (global $results i32))
  (import "host" "table" (global $table i32))
  (global $turn (mut i32) (i32.const 0))

  ;; Gives the place of the line end that follows `start`, or -1 if the line's quotes are not plainly well formed.
  ;; It takes 32 bytes a step, and each comparison gives a mask with one bit for each of them.
  ;; The results are 32-bit words: the number of cells, whether any has a doubled quote, and then the fences, which
  ;; are the place before the line, that of each delimiter, and that of the line end.
  (func (export "split") (param $start i32) (param $delimiter i32) (result i32)
    (local $at i32) (local $out i32) (local $low v128) (local $high v128)
    (local $fences i32) (local $breaks i32) (local $quotes i32) (local $line i32)
    (local $inside i32) (local $opening i32) (local $closing i32) (local $afterClosing i32) (local $doubled i32)
    ;; What the last byte of the step before was: inside quotes (all bits), a closing quote, or one that a quote may follow.
    (local $wasInside i32) (local $wasClosing i32) (local $mayOpen i32)

    (local.set $at (local.get $start))
    (local.set $mayOpen (i32.const 1))
    (local.set $out (i32.add (global.get $results) (i32.const 8)))
    (i32.store (local.get $out) (i32.sub (local.get $start) (i32.const 1)))

    (loop $step
      (local.set $low (v128.load (local.get $at)))
      (local.set $high (v128.load offset=16 (local.get $at)))
      (local.set $fences (i32.or
        (i8x16.bitmask (i8x16.eq (local.get $low) (i8x16.splat (local.get $delimiter))))
        (i32.shl (i8x16.bitmask (i8x16.eq (local.get $high) (i8x16.splat (local.get $delimiter)))) (i32.const 16))))
      (local.set $quotes (i32.or
        (i8x16.bitmask (i8x16.eq (local.get $low) (i8x16.splat (i32.const 34))))
        (i32.shl (i8x16.bitmask (i8x16.eq (local.get $high) (i8x16.splat (i32.const 34)))) (i32.const 16))))
      (local.set $breaks (i32.or
        (i8x16.bitmask (v128.or (i8x16.eq (local.get $low) (i8x16.splat (i32.const 10))) (i8x16.eq (local.get $low) (i8x16.splat (i32.const 13)))))
        (i32.shl
          (i8x16.bitmask (v128.or (i8x16.eq (local.get $high) (i8x16.splat (i32.const 10))) (i8x16.eq (local.get $high) (i8x16.splat (i32.const 13)))))
          (i32.const 16))))

      ;; Only the bytes up to the first line end count, and that is the last fence.
      (local.set $line (i32.xor (local.get $breaks) (i32.sub (local.get $breaks) (i32.const 1))))
      (local.set $quotes (i32.and (local.get $quotes) (local.get $line)))
      (local.set $fences (i32.and (i32.or (local.get $fences) (local.get $breaks)) (local.get $line)))

      (if (i32.or (local.get $quotes) (i32.or (local.get $wasInside) (local.get $wasClosing)))
        (then
          ;; A byte is inside quotes if the quotes up to it are odd in number.
          (local.set $inside (i32.xor (local.get $quotes) (i32.shl (local.get $quotes) (i32.const 1))))
          (local.set $inside (i32.xor (local.get $inside) (i32.shl (local.get $inside) (i32.const 2))))
          (local.set $inside (i32.xor (local.get $inside) (i32.shl (local.get $inside) (i32.const 4))))
          (local.set $inside (i32.xor (local.get $inside) (i32.shl (local.get $inside) (i32.const 8))))
          (local.set $inside (i32.xor (local.get $inside) (i32.shl (local.get $inside) (i32.const 16))))
          (local.set $inside (i32.xor (local.get $inside) (local.get $wasInside)))
          (local.set $opening (i32.and (local.get $quotes) (local.get $inside)))
          (local.set $closing (i32.xor (local.get $quotes) (local.get $opening)))
          (local.set $afterClosing (i32.or (i32.shl (local.get $closing) (i32.const 1)) (local.get $wasClosing)))
          (local.set $fences (i32.and (local.get $fences) (i32.xor (local.get $inside) (i32.const -1))))
          (local.set $doubled (i32.or (local.get $doubled) (i32.and (local.get $opening) (local.get $afterClosing))))

          ;; Give up on a line end inside quotes, on a quote in the middle of a cell, and on text after a closing quote.
          (if (i32.and (i32.and (local.get $breaks) (local.get $line)) (local.get $inside))
            (then (return (i32.const -1))))
          (if (i32.and (local.get $opening)
                (i32.xor (i32.or (i32.or (i32.shl (local.get $fences) (i32.const 1)) (local.get $mayOpen)) (local.get $afterClosing)) (i32.const -1)))
            (then (return (i32.const -1))))
          (if (i32.and (local.get $afterClosing) (i32.xor (i32.or (local.get $fences) (local.get $opening)) (i32.const -1)))
            (then (return (i32.const -1))))

          (local.set $wasInside (i32.shr_s (local.get $inside) (i32.const 31)))
          (local.set $wasClosing (i32.shr_u (local.get $closing) (i32.const 31)))))
      (local.set $mayOpen (i32.shr_u (local.get $fences) (i32.const 31)))

      (if (local.get $fences)
        (then
          (loop $fence
            (local.set $out (i32.add (local.get $out) (i32.const 4)))
            (i32.store (local.get $out) (i32.add (local.get $at) (i32.ctz (local.get $fences))))
            (br_if $fence (local.tee $fences (i32.and (local.get $fences) (i32.sub (local.get $fences) (i32.const 1))))))))

      (local.set $at (i32.add (local.get $at) (i32.const 32)))
      (br_if $step (i32.eqz (local.get $breaks))))

    (i32.store (global.get $results) (i32.sub (i32.shr_u (i32.sub (local.get $out) (global.get $results)) (i32.const 2)) (i32.const 2)))
    (i32.store offset=4 (global.get $results) (local.get $doubled))
    (i32.load (local.get $out)))

  ;; Looks up at most 48 bytes of UTF-8 in a table of 16,384 slots. Gives their slot, or its complement if they have
  ;; only now been put there. They are padded with 0xff, which UTF-8 never holds, and stored inverted, so that the
  ;; zeros of an unused slot stand for the empty text.
  (func (export "lookUp") (param $start i32) (param $length i32) (result i32)
    (local $a v128) (local $b v128) (local $c v128) (local $mixed v128) (local $slot i32) (local $at i32) (local $tried i32)

    (local.set $a (v128.andnot
      (i8x16.gt_s (i8x16.splat (local.get $length)) (v128.const i8x16 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15))
      (v128.load (local.get $start))))
    (local.set $b (v128.andnot
      (i8x16.gt_s (i8x16.splat (local.get $length)) (v128.const i8x16 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31))
      (v128.load offset=16 (local.get $start))))
    (local.set $c (v128.andnot
      (i8x16.gt_s (i8x16.splat (local.get $length)) (v128.const i8x16 32 33 34 35 36 37 38 39 40 41 42 43 44 45 46 47))
      (v128.load offset=32 (local.get $start))))

    (local.set $mixed (i32x4.add (local.get $a)
      (i32x4.add (i32x4.mul (local.get $b) (i32x4.splat (i32.const 0x85ebca6b))) (i32x4.mul (local.get $c) (i32x4.splat (i32.const 0xc2b2ae35))))))
    (local.set $slot (i32.wrap_i64 (i64.shr_u
      (i64.add
        (i64.mul (i64x2.extract_lane 0 (local.get $mixed)) (i64.const 0x9e3779b97f4a7c15))
        (i64.mul (i64x2.extract_lane 1 (local.get $mixed)) (i64.const 0xbf58476d1ce4e5b9)))
      (i64.const 50))))

    ;; A text has two slots, so that two busy ones which collide do not keep putting each other out.
    (loop $way
      (local.set $at (i32.add (global.get $table) (i32.mul (local.get $slot) (i32.const 48))))
      (if (i32.eqz (v128.any_true (v128.or
            (v128.xor (local.get $a) (v128.load (local.get $at)))
            (v128.or (v128.xor (local.get $b) (v128.load offset=16 (local.get $at))) (v128.xor (local.get $c) (v128.load offset=32 (local.get $at)))))))
        (then (return (local.get $slot))))
      (local.set $slot (i32.xor (local.get $slot) (i32.const 1)))
      (br_if $way (i32.eq (local.tee $tried (i32.add (local.get $tried) (i32.const 1))) (i32.const 1))))

    ;; The first slot is best, if it is free. Otherwise chance picks one.
    (global.set $turn (i32.add (global.get $turn) (i32.const 0x9e3779b9)))
    (if (i32.load (i32.add (global.get $table) (i32.mul (local.get $slot) (i32.const 48))))
      (then (local.set $slot (i32.xor (local.get $slot) (i32.shr_u (global.get $turn) (i32.const 31))))))
    (local.set $at (i32.add (global.get $table) (i32.mul (local.get $slot) (i32.const 48))))
    (v128.store (local.get $at) (local.get $a))
    (v128.store offset=16 (local.get $at) (local.get $b))
    (v128.store offset=32 (local.get $at) (local.get $c))
    (i32.xor (local.get $slot) (i32.const -1))))
