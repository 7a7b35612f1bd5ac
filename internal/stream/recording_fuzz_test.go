package stream

import (
	"cmp"
	"io"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode"

	"github.com/stretchr/testify/require"
)

// FuzzLoaderRead repeats a line, with its number in place of each @, so that the
// log is long enough to be scored.
func FuzzLoaderRead(f *testing.F) {
	f.Add("t,seconds\n", "@,0.@\n", "")
	f.Add("t,seconds\n-3.9e9,0\n", "@.5,2@\n", "3.9e9,3.9e9\n")
	f.Add("start;ms\x1b\n", "@000,5;1,@\n", "")
	f.Add("timeStamp,elapsed,label\n", "17159@00000,@,a\n", "")
	f.Add("t,ms\n", "0,0\n", "")
	f.Add("starting\n", `{"ts":@.5,"logger":"http.log.access","duration":0.@}`+"\n", `{"ts":`)
	f.Add("", `{"time":@.5,"level":"INFO","msg":"GET /@","took":@00000}`+"\n", "panic: oh\n")
	f.Fuzz(func(t *testing.T, head, line, tail string) {
		var text strings.Builder
		text.WriteString(head)
		for i := range 300 {
			text.WriteString(strings.ReplaceAll(line, "@", strconv.Itoa(i)))
		}
		text.WriteString(tail)

		r, err := Loader{Progress: io.Discard}.Read("some.log", strings.NewReader(text.String()))
		if err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "some.log:"), err)
			return
		}
		require.Zero(t, r.Requests[0].At)
		require.True(t, slices.IsSortedFunc(r.Requests, func(a, b Request) int { return cmp.Compare(a.At, b.At) }))
		require.False(t, slices.ContainsFunc(r.Requests, func(r Request) bool { return r.Latency < 0 }))
		require.Positive(t, r.Resolution)
		for _, note := range r.Notes {
			require.Less(t, len(note), 4<<10)
			require.False(t, strings.ContainsFunc(note, func(r rune) bool { return !unicode.IsPrint(r) }), note)
		}
	})
}
