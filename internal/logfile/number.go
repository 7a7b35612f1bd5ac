package logfile

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	errNoNumber = errors.New("no number")

	// These match whole numbers in groups of three digits, or in India's groups of two.
	groupedBy = map[byte]*regexp.Regexp{
		',': regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(,\d\d\d?)*,\d{3}$`),
		'.': regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(\.\d{3})+$`),
	}
	// These characters can only ever separate groups of digits.
	groupSpace = regexp.MustCompile(`(\d)[ '’\x{a0}\x{202f}\x{2009}](\d\d)`)
)

// numbers reads a column's numbers, and learns its decimal mark from the first
// that shows it.
type numbers struct {
	// name is the column's, quoted for messages.
	name string
	mark byte
	// usualMark is taken if no cell shows one. It is zero where that would be a guess.
	usualMark byte
	sawComma  bool
}

func newNumbers(name string, c columns, format Format) numbers {
	return numbers{name: Quote(name), mark: format.Decimal, usualMark: c.usualMark}
}

func (n *numbers) settle() {
	if n.mark == 0 && !n.sawComma {
		n.mark = n.usualMark
	}
}

// plain returns the number as Go spells it.
func (n *numbers) plain(text string) (string, error) {
	original := text
	if strings.ContainsAny(text, " '’\u00a0\u202f\u2009") {
		text = groupSpace.ReplaceAllString(text, "$1$2")
	}
	if strings.Trim(text, "0123456789.,eE+-") != "" || strings.ContainsAny(text, " /:_") {
		return "", errNoNumber
	}
	last := strings.LastIndexAny(text, ".,")
	if last < 0 {
		return text, nil
	}
	mark := text[last]
	other := byte('.' + ',' - int(mark))
	if len(text)-last == 4 && groupedBy[mark].MatchString(text) {
		if strings.IndexByte(text, mark) < last || n.mark == other {
			return strings.ReplaceAll(text, string(mark), ""), nil
		}
		if n.sawComma = n.sawComma || mark == ','; n.mark == 0 {
			return "", ambiguity{fmt.Errorf("%s is %s, in which %q may mark decimals or thousands; say which is the decimal mark with -decimal point or -decimal comma",
				n.name, Quote(original), mark)}
		}
	}
	whole := text[:last]
	if strings.ContainsAny(whole, ".,") {
		if !groupedBy[other].MatchString(whole) {
			return "", errNoNumber
		}
		whole = strings.ReplaceAll(whole, string(other), "")
	}
	if n.mark == 0 {
		n.mark = mark
	}
	if mark == '.' && len(whole) == last {
		return text, nil
	}
	return whole + "." + text[last+1:], nil
}

// parse returns a number, and its spelling for [duration].
func (n *numbers) parse(text string) (v float64, plain string, err error) {
	if plain, err = n.plain(text); err != nil {
		return 0, "", err
	}
	if v, err = strconv.ParseFloat(plain, 64); err != nil {
		return 0, "", errNoNumber
	}
	return v, plain, nil
}

// longest keeps the difference of any two times within a time.Duration.
const longest = 4e9 * time.Second

// duration returns so many units, or false if that is too long. It works on the
// digits, because a float64 would lose the nanoseconds of a Unix time.
func duration(v float64, plain string, unit time.Duration) (time.Duration, bool) {
	if math.Abs(v)*float64(unit) > float64(longest) {
		return 0, false
	}
	digits, _, _ := strings.Cut(plain, ".")
	whole, err := strconv.ParseInt(digits, 10, 64)
	if err != nil || v < 0 || strings.ContainsAny(plain, "eE") {
		return time.Duration(math.Round(v * float64(unit))), true
	}
	var fraction float64
	if len(plain) > len(digits)+1 {
		fraction, _ = strconv.ParseFloat(plain[len(digits):], 64) // the whole text is a number
	}
	return time.Duration(whole)*unit + time.Duration(math.Round(fraction*float64(unit))), true
}

func isDigit(b byte) bool             { return '0' <= b && b <= '9' }
func startsAsNumber(text string) bool { return text != "" && isDigit(text[0]) }

func allDigits(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}
