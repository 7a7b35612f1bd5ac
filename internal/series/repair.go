package series

import (
	"strings"
	"unicode/utf8"
)

// MaxValueBytes is the longest label value kept. With the series cap it bounds
// a store's memory whatever the callers pass.
const MaxValueBytes = 256

// Repair returns v as valid UTF-8 of at most MaxValueBytes. Invalid bytes become
// U+FFFD, and a longer value is cut between two characters.
func Repair(v string) string {
	if !needsRepair(v) {
		return v
	}
	// Only the start is read, however long v is.
	return cut(strings.ToValidUTF8(cut(v, MaxValueBytes+utf8.UTFMax), "\uFFFD"), MaxValueBytes)
}

// cut shortens v to at most limit bytes, and splits no character.
func cut(v string, limit int) string {
	if len(v) <= limit {
		return v
	}
	for end := limit; end > limit-utf8.UTFMax; end-- {
		if utf8.RuneStart(v[end]) {
			return v[:end]
		}
	}
	return v[:limit] // the next byte is part of no character
}

func needsRepair(v string) bool { return len(v) > MaxValueBytes || !utf8.ValidString(v) }

// repairAll copies the values, since one may be a slice of a large request buffer.
func repairAll(values []string) []string {
	repaired := make([]string, len(values))
	for i, v := range values {
		repaired[i] = strings.Clone(Repair(v))
	}
	return repaired
}
