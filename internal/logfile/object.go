package logfile

import (
	"encoding/json"
	"strings"
)

// object is a JSON object whose keys and values point into its line. It is reused
// from line to line. Decoding into a map with encoding/json would allocate for
// every key of every line, and would lose the order of the keys and any repeated one.
type object struct {
	// fields are in the order of the line: each nested object is followed by its own fields.
	fields []field
}

type field struct {
	key string
	// raw is a number, a word such as null, or a string with its quotes. It is
	// empty for an object or an array.
	raw string
	// parent is the index of the object that has this field, or -1 at the top level.
	parent int
	// next is the index after this field and all that is nested in it.
	next    int
	isArray bool
}

// maxDepth keeps a line of opening braces from making the recursion deep.
const maxDepth = 100

// parse reports whether the text is one whole object. A comma or a bracket may
// follow it, as when an array is written with one object on each line.
func (o *object) parse(text string) bool {
	o.fields = o.fields[:0]
	rest, ok := o.parseObject(skipSpace(text), -1, 0)
	return ok && strings.Trim(rest, " \t\r\n,]") == ""
}

func (o *object) parseObject(text string, parent, depth int) (rest string, ok bool) {
	if text, ok = cutMark(text, '{'); !ok || depth > maxDepth {
		return "", false
	}
	for !strings.HasPrefix(text, "}") {
		keyEnd := stringLength(text)
		if keyEnd == 0 {
			return "", false
		}
		f, index := field{key: unquote(text[:keyEnd]), parent: parent}, len(o.fields)
		if text, ok = cutMark(skipSpace(text[keyEnd:]), ':'); !ok || text == "" {
			return "", false
		}
		o.fields = append(o.fields, f)
		if text[0] == '{' {
			text, ok = o.parseObject(text, index, depth+1)
		} else {
			length := valueLength(text)
			if o.fields[index].isArray = text[0] == '['; text[0] != '[' {
				o.fields[index].raw = text[:length]
			}
			text, ok = text[length:], length > 0
		}
		o.fields[index].next = len(o.fields)
		var more bool
		if text, more = cutMark(skipSpace(text), ','); !ok || !more && !strings.HasPrefix(text, "}") {
			return "", false
		}
	}
	return text[1:], true
}

// cutMark removes the mark and the space after it, if the text begins with it.
func cutMark(text string, mark byte) (rest string, found bool) {
	if text == "" || text[0] != mark {
		return text, false
	}
	return skipSpace(text[1:]), true
}

func skipSpace(text string) string {
	for text != "" && text[0] <= ' ' {
		text = text[1:]
	}
	return text
}

// valueLength returns the length of the string, array, number or word that the
// text begins with, or zero if that has no end.
func valueLength(text string) int {
	switch text[0] {
	case '"':
		return stringLength(text)
	case '[':
		return arrayLength(text)
	}
	for i := range len(text) {
		if c := text[i]; c == ',' || c == '}' || c == '{' || c == '"' || c <= ' ' {
			return i
		}
	}
	return 0
}

// stringLength returns zero unless the text begins with a whole string.
func stringLength(text string) int {
	if text == "" || text[0] != '"' {
		return 0
	}
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '"':
			return i + 1
		case '\\':
			i++
		}
	}
	return 0
}

func arrayLength(text string) int {
	depth := 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '[':
			depth++
		case ']':
			if depth--; depth == 0 {
				return i + 1
			}
		case '"':
			length := stringLength(text[i:])
			if length == 0 {
				return 0
			}
			i += length - 1
		}
	}
	return 0
}

// unquote returns what a string holds, and any other value as it is.
func unquote(raw string) string {
	if raw == "" || raw[0] != '"' {
		return raw
	}
	if strings.IndexByte(raw, '\\') >= 0 {
		var text string
		if json.Unmarshal([]byte(raw), &text) == nil {
			return text
		}
	}
	return raw[1 : len(raw)-1]
}

// text returns the value as a cell of a table would have it.
func (f field) text() string { return strings.TrimSpace(unquote(f.raw)) }

// find returns the index of the first value at a dotted path, or -1. Keys may hold
// dots of their own, so "a.b" finds both {"a":{"b":1}} and {"a.b":1}.
func (o *object) find(path string) int { return o.findAfter(path, -1) }

// findAfter is find for the values after the one at this index.
func (o *object) findAfter(path string, index int) int {
	return o.findAmong(path, 0, len(o.fields), index)
}

func (o *object) findAmong(path string, first, end, after int) int {
	for i := first; i < end; i = o.fields[i].next {
		f := &o.fields[i]
		if f.raw != "" {
			if f.key == path && i > after {
				return i
			}
		} else if rest, ok := strings.CutPrefix(path, f.key); ok && strings.HasPrefix(rest, ".") {
			if found := o.findAmong(rest[1:], i+1, f.next, after); found >= 0 {
				return found
			}
		}
	}
	return -1
}

// get returns the value at a dotted path, or "" if there is none.
func (o *object) get(path string) string {
	if i := o.find(path); i >= 0 {
		return o.fields[i].text()
	}
	return ""
}

func (o *object) has(path string) bool { return o.find(path) >= 0 }

// firstOf returns the first of the paths that the object has, or "".
func (o *object) firstOf(paths ...string) string {
	for _, path := range paths {
		if o.has(path) {
			return path
		}
	}
	return ""
}

// path returns the dotted path of a field.
func (o *object) path(index int) string {
	f := o.fields[index]
	if f.parent < 0 {
		return f.key
	}
	return o.path(f.parent) + "." + f.key
}

// quotePaths lists the paths of the first few of these fields, for a message.
func (o *object) quotePaths(indexes []int) string {
	paths := make([]string, len(indexes))
	for i, index := range indexes[:min(len(indexes), maxListed)] {
		paths[i] = o.path(index)
	}
	return quoteAll(paths)
}
