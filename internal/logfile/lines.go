package logfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/qewa-go/qewa/internal/work"
)

// The limits of a file. All its requests are held in memory.
const (
	maxLines     = 20_000_000
	maxBytes     = 4 << 30
	maxLineBytes = 1 << 20
)

var errTooLong = errors.New("the file is over the limit of 20 million lines or 4 GiB; score a part of it, which the head command can cut off")

type line struct {
	number int
	text   string
}

// lines gives a file's lines, decompressed and as UTF-8 where it marks its encoding.
type lines struct {
	scanner *bufio.Scanner
	read    int
	// returned has the lines that were handed back, the next one last.
	returned []line
	// err is why the lines ended early, if they did.
	err error
}

func newLines(input io.Reader, progress io.Writer) (*lines, error) {
	text, err := decode(input, progress)
	if err != nil {
		return nil, err
	}
	in := &lines{scanner: bufio.NewScanner(text)}
	in.scanner.Buffer(make([]byte, 64<<10), maxLineBytes)
	in.scanner.Split(in.split)
	return in, nil
}

func (in *lines) next() (line, bool) {
	if last := len(in.returned) - 1; last >= 0 {
		l := in.returned[last]
		in.returned = in.returned[:last]
		return l, true
	}
	if in.err != nil {
		return line{}, false
	}
	if !in.scanner.Scan() {
		in.err = in.scanner.Err()
		return line{}, false
	}
	if in.read++; in.read > maxLines {
		in.err = errTooLong
		return line{}, false
	}
	// Files that were joined keep their byte-order marks, and DOS ends one with Ctrl-Z.
	return line{in.read, strings.TrimSuffix(strings.TrimPrefix(in.scanner.Text(), "\ufeff"), "\x1a")}, true
}

// giveBack makes these the next lines again.
func (in *lines) giveBack(taken ...line) {
	for i := range taken {
		in.returned = append(in.returned, taken[len(taken)-1-i])
	}
}

// split is scanLine with an error that explains a line that is too long.
func (in *lines) split(data []byte, atEOF bool) (advance int, token []byte, err error) {
	if advance, token = scanLine(data, atEOF); advance > 0 || len(data) < maxLineBytes {
		return advance, token, nil
	}
	if in.read < 2 { // a document may be all in one line, or in one after its XML declaration
		start := strings.TrimPrefix(string(data[:maxSampleLineBytes]), "\ufeff")
		if err := recognizeForeign([]line{{in.read + 1, start}}); err != nil {
			return 0, nil, err
		}
	}
	return 0, nil, lineError{in.read + 1, errors.New("the line is over 1 MiB; each request must be on a line of its own, and any line this long must be removed")}
}

// scanLine ends a line at LF, CRLF or CR.
func scanLine(data []byte, atEOF bool) (advance int, token []byte) {
	i := indexLineEnd(data)
	switch {
	case i < 0 && atEOF && len(data) > 0:
		return len(data), data
	case i < 0, data[i] == '\r' && i+1 == len(data) && !atEOF:
		return 0, nil
	case bytes.HasPrefix(data[i:], []byte("\r\n")):
		return i + 2, data[:i]
	default:
		return i + 1, data[:i]
	}
}

// indexLineEnd is a quicker bytes.IndexAny for CR and LF. It searches a piece at a
// time, or a file without any LF would be searched to the buffer's end for each line.
func indexLineEnd(data []byte) int {
	const pieceBytes = 256
	for start := 0; start < len(data); start += pieceBytes {
		piece := data[start:min(start+pieceBytes, len(data))]
		lf := bytes.IndexByte(piece, '\n')
		if lf >= 0 {
			piece = piece[:lf]
		}
		if cr := bytes.IndexByte(piece, '\r'); cr >= 0 {
			return start + cr
		}
		if lf >= 0 {
			return start + lf
		}
	}
	return -1
}

func decode(input io.Reader, progress io.Writer) (io.Reader, error) {
	var size int64 // a pipe has none
	file, isFile := input.(*os.File)
	if isFile {
		info, err := file.Stat()
		if err != nil {
			return nil, err
		}
		if info.IsDir() {
			return nil, errors.New("this is a folder; give the name of a file in it")
		}
		size = info.Size()
	}
	text := bufio.NewReader(work.Reading(progress, input, size))
	if startsWith(text, "\x1f\x8b") {
		unpacked, err := gzip.NewReader(text)
		if err != nil {
			return nil, err
		}
		text = bufio.NewReader(unpacked)
	} else if err := checkSize(file, size); err != nil {
		return nil, err
	}
	head, _ := text.Peek(16) // an error comes again at the next read
	firstZero := bytes.IndexByte(head, 0)
	switch {
	case gatlingBinary.Match(head):
		return nil, errGatlingBinary
	case startsWith(text, "\x28\xb5\x2f\xfd"), startsWith(text, "\xfd7zXZ"), startsWith(text, "BZh91AY"):
		return nil, errors.New("the file is compressed with zstd, xz or bzip2, and only gzip is read; unpack it first")
	case startsWith(text, "PK\x03\x04"), startsWith(text, "\xd0\xcf\x11\xe0"):
		return nil, errors.New("this is a spreadsheet or an archive; save it as CSV")
	case startsWith(text, "\xff\xfe\x00\x00"):
		return &wideText{source: text, width: 4, order: binary.LittleEndian}, nil
	case startsWith(text, "\x00\x00\xfe\xff"):
		return &wideText{source: text, width: 4, order: binary.BigEndian}, nil
	case startsWith(text, "\xff\xfe"), firstZero == 1:
		return &wideText{source: text, width: 2, order: binary.LittleEndian}, nil
	case startsWith(text, "\xfe\xff"), firstZero == 0:
		return &wideText{source: text, width: 2, order: binary.BigEndian}, nil
	}
	return text, nil
}

func startsWith(r *bufio.Reader, magic string) bool {
	head, _ := r.Peek(len(magic)) // an error comes again at the next read
	return string(head) == magic
}

// checkSize counts the lines of a large file, which is far quicker than parsing
// up to the limit.
func checkSize(file io.ReaderAt, size int64) error {
	if size > maxBytes {
		return errTooLong
	}
	if size <= maxLines {
		return nil
	}
	chunk, count := make([]byte, 1<<20), 0
	for offset := int64(0); offset < size; offset += int64(len(chunk)) {
		n, err := file.ReadAt(chunk, offset)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if count += bytes.Count(chunk[:n], []byte("\n")); count > maxLines {
			return errTooLong
		}
	}
	return nil
}
