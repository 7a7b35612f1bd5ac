// Package report turns measurements into the benchmark page.
package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"text/template"
)

// Table is a Markdown table.
type Table struct {
	header []string
	rows   [][]string
}

// NewTable returns a table with these column titles.
func NewTable(header ...string) *Table { return &Table{header: header} }

// Add appends a row.
func (t *Table) Add(cells ...string) { t.rows = append(t.rows, cells) }

func (t *Table) String() string {
	lines := []string{tableLine(t.header), "|" + strings.Repeat("---|", len(t.header))}
	for _, row := range t.rows {
		lines = append(lines, tableLine(row))
	}
	return strings.Join(lines, "\n")
}

func tableLine(cells []string) string { return "| " + strings.Join(cells, " | ") + " |" }

// Escape makes text from outside, such as a file name, stay text.
func Escape(text string) string {
	return strings.NewReplacer(`\`, `\\`, "|", `\|`, "*", `\*`, "`", "\\`", "[", `\[`, "<", "&lt;", "\n", " ", "\r", " ").Replace(text)
}

// Bold marks the cell if on is true.
func Bold(cell string, on bool) string {
	if on {
		return "**" + cell + "**"
	}
	return cell
}

// Number formats a measurement to three significant digits or a whole number.
func Number(v float64) string {
	switch size := math.Abs(v); {
	case size >= 99.95:
		return Count(int(math.Round(v)))
	case size >= 9.995:
		return fmt.Sprintf("%.1f", v)
	default:
		return fmt.Sprintf("%.2f", v)
	}
}

// Count formats n with commas.
func Count(n int) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Counted gives n with a noun whose plural ends in s.
func Counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Count(n) + " " + noun
}

// Bullets makes a Markdown list.
func Bullets(items []string) string { return "- " + strings.Join(items, "\n- ") }

// List joins items for use in a sentence.
func List(items []string) string {
	if len(items) == 0 {
		return "none"
	}
	return strings.Join(items, "; ")
}

// Fields are the values that a text's {{.name}} marks stand for.
type Fields map[string]string

// Fill returns the text with its marks replaced. A mark with no field is an error.
func Fill(text string, fields Fields) (string, error) {
	parsed, err := template.New("").Option("missingkey=error").Parse(text)
	if err != nil {
		return "", err
	}
	var filled strings.Builder
	err = parsed.Execute(&filled, fields)
	return strings.TrimSpace(filled.String()), err
}
