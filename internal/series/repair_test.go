package series

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
)

// repairWhole reads all of v, a character at a time, and cuts nothing.
func repairWhole(v string) string {
	var repaired strings.Builder
	for wasInvalid := false; v != ""; {
		r, size := utf8.DecodeRuneInString(v)
		isInvalid := r == utf8.RuneError && size == 1
		if !isInvalid || !wasInvalid {
			repaired.WriteRune(r)
		}
		v, wasInvalid = v[size:], isInvalid
	}
	return repaired.String()
}

// The middle is repeated, since a fuzzer seldom grows a value to the limit.
func FuzzRepair(f *testing.F) {
	f.Add("", "", uint8(0), "")
	f.Add("/users/{id}", "", uint8(0), "\xff\xfe\uFFFD")
	f.Add("a", "a", uint8(255), "")
	f.Add("a", "a", uint8(254), "€")
	f.Add("", "\U0001F600", uint8(65), "\x80\x80")
	f.Add("", "a\xff", uint8(100), "")
	f.Add("", "\x80", uint8(255), "\x80\x80\x80\x80\x80\x80a")
	f.Add("\xed\xa0\x80\xc0\x80", "a", uint8(3), "\xe2\x82")
	f.Add(strings.Repeat("\xff", 21), "€", uint8(100), "") // it shrinks, so that the end of what is read shows
	f.Fuzz(func(t *testing.T, start, middle string, times uint8, end string) {
		v := start + strings.Repeat(middle, int(times)) + end
		got, whole := Repair(v), repairWhole(v)
		require.True(t, utf8.ValidString(got))
		require.LessOrEqual(t, len(got), MaxValueBytes)
		require.Equal(t, got, Repair(got))
		require.True(t, strings.HasPrefix(whole, got), "%q does not begin %q", got, whole)
		// Only the start of a long value is read, and invalid bytes may leave little of that.
		if got != whole && (len(v) <= MaxValueBytes || utf8.ValidString(v)) {
			_, next := utf8.DecodeRuneInString(whole[len(got):])
			require.Greater(t, len(got)+next, MaxValueBytes, "another character fits")
		}
	})
}
