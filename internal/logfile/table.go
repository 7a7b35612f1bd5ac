package logfile

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// table knows where a file's rows have their cells.
type table struct {
	names       []string
	separator   byte
	at, latency int
	columns     columns
	// inSeconds says that the latencies are seconds.
	inSeconds bool
	// k6Metric is the column by which k6 tells its many metrics apart, or -1.
	k6Metric int
	// jmeterMessage is the column by which JMeter's transactions are known, or -1.
	jmeterMessage int
	// trustPoint says that the user has ruled out decimal commas.
	trustPoint bool
	// width is the most cells, empty ones included, that the header or a sound row had.
	width int
	cells []string // reused from row to row
	// unclosedUntil is the last line that was searched in vain for a closing quote.
	unclosedUntil int
}

// read reads the rows under the header.
func (t *table) read(in *lines, format Format) (Log, error) {
	rows := newRowReader(t.columns, format)
	for {
		next, err := t.next(in)
		if errors.Is(err, io.EOF) {
			return rows.finish()
		}
		if err == nil {
			err = rows.add(next)
		}
		if err != nil {
			return Log{}, err
		}
	}
}

// next returns the next row, or io.EOF.
func (t *table) next(in *lines) (row, error) {
	for {
		l, ok := in.next()
		if !ok {
			return row{}, io.EOF
		}
		var open bool
		if t.cells, open = split(t.cells[:0], l.text, t.separator); open && !isComment(l.text) {
			t.cells = t.closeQuote(l, in)
		}
		r := row{line: l.number, at: cell(t.cells, t.at), latency: cell(t.cells, t.latency)}
		r.isTransaction = t.jmeterMessage >= 0 && strings.HasPrefix(cell(t.cells, t.jmeterMessage), transactionMessage)
		switch {
		case len(withoutTrailingBlanks(t.cells)) == 0,
			isComment(l.text) && !isMissing(t.cells[0]) && !t.looksLikeRow(l.text), // a first cell may begin with # too
			r.at == t.names[t.at] && r.latency == t.names[t.latency],               // the header again, in joined files
			t.k6Metric >= 0 && !strings.HasSuffix(cell(t.cells, t.k6Metric), "_req_duration"):
			continue
		}
		if err := t.checkAlignment(); err != nil {
			return row{}, lineError{l.number, err}
		}
		return r, nil
	}
}

// checkAlignment finds a row whose cells have moved, as when an unquoted decimal
// comma cuts 0,0412 in two.
func (t *table) checkAlignment() error {
	whole, fraction := cell(t.cells, t.latency), cell(t.cells, t.latency+1)
	if t.separator == ',' && !t.trustPoint && allDigits(whole) && allDigits(fraction) {
		// The next column may hold whole numbers of its own, so it takes another sign too.
		cutAfterZero := t.inSeconds && whole == "0" && len(fraction) > 1 && fraction[0] == '0'
		if cutAfterZero || len(t.cells) > t.width {
			return fmt.Errorf("%s looks like one number cut in two by a decimal comma; save the file with semicolons or decimal points, "+
				"or give -decimal point if they are two cells", Quote(whole+","+fraction))
		}
	} else {
		t.width = max(t.width, len(t.cells))
	}
	if used := len(withoutTrailingBlanks(t.cells)); used > len(t.names) {
		return fmt.Errorf("the header has %d columns and this row has %d; quote any cell that holds a %q, such as a number with a decimal comma",
			len(t.names), used, t.separator)
	}
	return nil
}

// maxCellLines is the number of lines that a quoted cell may span.
const maxCellLines = 1000

// closeQuote returns the cells of a line that ends inside a quoted cell. Either
// the cell goes on in the next lines, or the quote is a stray one. It is taken for
// stray if it would swallow another row.
func (t *table) closeQuote(first line, in *lines) []string {
	if first.number < t.unclosedUntil {
		return t.splitAlone(first.text)
	}
	complete, texts := t.looksLikeRow(first.text), []string{first.text}
	var taken []line
	for {
		l, ok := in.next()
		if ok {
			taken, texts = append(taken, l), append(texts, l.text)
		}
		if !ok || len(taken) > maxCellLines {
			t.unclosedUntil = first.number + len(taken)
			break
		}
		if complete && t.looksLikeRow(l.text) {
			break
		}
		// The line begins inside a quoted cell, so it splits as if it opened one.
		if _, open := split(nil, `"`+l.text, t.separator); !open {
			cells, _ := split(nil, strings.Join(texts, "\n"), t.separator)
			return cells
		}
	}
	in.giveBack(taken...)
	return t.splitAlone(first.text)
}

// splitAlone splits a line in which no quote leads on to the next line.
func (t *table) splitAlone(text string) []string {
	cells, open := split(nil, text, t.separator)
	if last := len(cells) - 1; open && last <= max(t.at, t.latency) {
		rest, _ := split(nil, strings.ReplaceAll(cells[last], `"`, ""), t.separator)
		return append(cells[:last], rest...)
	}
	return cells
}

func (t *table) looksLikeRow(text string) bool {
	cells := t.splitAlone(text)
	at, latency := cell(cells, t.at), cell(cells, t.latency)
	isTime := startsAsNumber(at) || strings.Count(at, ":") >= 2
	return isTime && (startsAsNumber(latency) || latency == "" && len(cells) > t.latency)
}

// split appends a line's cells, trimmed and unquoted, and says whether the last
// one's quote is still open. Unlike encoding/csv it works on one line, so that
// the caller can keep a stray quote from swallowing the rest of the file.
func split(cells []string, text string, separator byte) (all []string, open bool) {
	for {
		end := strings.IndexByte(text, separator)
		value := text
		if end >= 0 {
			value = text[:end]
		}
		if value = strings.TrimSpace(value); strings.HasPrefix(value, `"`) {
			text = text[strings.IndexByte(text, '"')+1:]
			closing := closingQuote(text)
			if closing < 0 {
				return append(cells, text), true
			}
			value, text = text[:closing], text[closing+1:]
			if end = strings.IndexByte(text, separator); end >= 0 {
				value = strings.TrimSpace(value + text[:end])
			} else {
				value = strings.TrimSpace(value + text)
			}
		}
		if cells = append(cells, value); end < 0 {
			return cells, false
		}
		text = text[end+1:]
	}
}

// closingQuote finds the first quote that is not doubled, or returns -1.
func closingQuote(text string) int {
	for i := 0; i < len(text); i++ {
		if text[i] == '"' {
			if !strings.HasPrefix(text[i+1:], `"`) {
				return i
			}
			i++
		}
	}
	return -1
}

func cell(cells []string, i int) string {
	if i < len(cells) {
		return cells[i]
	}
	return ""
}

func withoutTrailingBlanks(cells []string) []string {
	for i, c := range slices.Backward(cells) {
		if c != "" {
			return cells[:i+1]
		}
	}
	return nil
}

func isComment(text string) bool { return strings.HasPrefix(strings.TrimSpace(text), "#") }
