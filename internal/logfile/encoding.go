package logfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"unicode/utf16"
	"unicode/utf8"
)

// golang.org/x/text has these decoders too. It is not used, because whatever this
// module requires can raise that version for everyone who imports the library.

// wideText reads UTF-16 or UTF-32 as UTF-8.
type wideText struct {
	source *bufio.Reader
	// width is the number of bytes in a code unit.
	width   int
	order   binary.ByteOrder
	decoded bytes.Buffer
	err     error
}

func (w *wideText) Read(p []byte) (int, error) {
	for w.err == nil && w.decoded.Len() < len(p) {
		var r rune
		if r, w.err = w.nextRune(); w.err == nil {
			w.decoded.WriteRune(r)
		}
	}
	if w.decoded.Len() == 0 {
		return 0, w.err
	}
	return w.decoded.Read(p)
}

func (w *wideText) nextRune() (rune, error) {
	r, err := w.peekUnit()
	if err != nil {
		return 0, err
	}
	w.skipUnit()
	if !utf16.IsSurrogate(r) {
		return r, nil
	}
	second, _ := w.peekUnit() // an error comes again at the next read
	if r = utf16.DecodeRune(r, second); r != utf8.RuneError {
		w.skipUnit()
	}
	return r, nil
}

func (w *wideText) peekUnit() (rune, error) {
	unit, err := w.source.Peek(w.width)
	switch {
	case err != nil:
		return 0, err
	case w.width == 2:
		return rune(w.order.Uint16(unit)), nil
	default:
		return rune(w.order.Uint32(unit)), nil
	}
}

func (w *wideText) skipUnit() { _, _ = w.source.Discard(w.width) } // it was just peeked at

// fromLatin1 reads each byte as one letter. Windows' western code page has the
// same accented letters and the same µ.
func fromLatin1(text string) string {
	letters := make([]rune, len(text))
	for i := range letters {
		letters[i] = rune(text[i])
	}
	return string(letters)
}
