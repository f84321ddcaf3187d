package testkit

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

// Seed returns the seed of the randomized tests: 1, or INTERLOCK_SEED.
func Seed() uint64 {
	seed, _ := strconv.ParseUint(os.Getenv("INTERLOCK_SEED"), 10, 64)
	return max(seed, 1)
}

// Property checks a property on a number of cases drawn from Seed. Rapid's own
// seed and count are process-wide flags, which parallel tests cannot each set.
func Property(t *testing.T, cases int, property func(*rapid.T)) {
	t.Helper()
	for i := range cases {
		var key [32]byte
		binary.LittleEndian.PutUint64(key[:], Seed())
		binary.LittleEndian.PutUint64(key[8:], uint64(i))
		choices := make([]byte, 1<<18)
		_, _ = rand.NewChaCha8(key).Read(choices)
		if !t.Run(fmt.Sprint("case ", i), func(t *testing.T) { rapid.MakeFuzz(property)(t, choices) }) {
			return
		}
	}
}
