package exchange

import (
	"io"
	"net/http"
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// someValue returns a value of the field's type that is not zero.
func someValue(t *testing.T, field reflect.StructField) reflect.Value {
	switch field.Type.Kind() {
	case reflect.String:
		return reflect.ValueOf("x")
	case reflect.Bool:
		return reflect.ValueOf(true)
	case reflect.Int, reflect.Int64:
		return reflect.ValueOf(1).Convert(field.Type)
	case reflect.Pointer:
		return reflect.New(field.Type.Elem())
	case reflect.Map:
		return reflect.MakeMap(field.Type)
	case reflect.Slice:
		return reflect.MakeSlice(field.Type, 1, 1)
	case reflect.Func:
		return reflect.MakeFunc(field.Type, nil)
	case reflect.Interface:
		return reflect.ValueOf(http.NoBody)
	}
	require.FailNow(t, "no value for "+field.Name)
	return reflect.Value{}
}

// This fails when a new Go release adds a field.
func TestEveryFieldThatAHandlerChangesIsCopiedAndNoOther(t *testing.T) {
	for _, field := range reflect.VisibleFields(reflect.TypeFor[http.Request]()) {
		if !field.IsExported() || field.Name == "Cancel" || field.Name == "Response" { // Those two are for clients.
			continue
		}
		var original, before, after http.Request
		of := func(r *http.Request) reflect.Value { return reflect.ValueOf(r).Elem().FieldByIndex(field.Index) }
		of(&after).Set(someValue(t, field))
		copyChanges(&original, &before, &after)
		assert.False(t, of(&original).IsZero(), "%s is not copied", field.Name)

		copyChanges(&original, &before, &before)
		assert.False(t, of(&original).IsZero(), "a change to %s further out is undone", field.Name)
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func TestBodiesThatCannotBeComparedCauseNoPanic(t *testing.T) {
	odd, plain := io.NopCloser(readerFunc(nil)), io.NopCloser(new(strings.Reader))
	assert.True(t, isSameBody(odd, odd))
	assert.False(t, isSameBody(odd, plain))
	assert.False(t, isSameBody(plain, odd))
	assert.False(t, isSameBody(io.NopCloser(io.LimitReader(nil, 0)), odd))
	assert.False(t, isSameBody(odd, nil))
}
