package httplabel

import (
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestClientMethod(t *testing.T) {
	for method, want := range map[string]string{
		"": "GET", "POST": "POST", "options": "OPTIONS", "QUERY": "QUERY", "PURGE": "_OTHER", "PROPFIND": "_OTHER", "\xff": "_OTHER",
	} {
		assert.Equal(t, want, ClientMethod(method), method)
	}
}

func TestServer(t *testing.T) {
	for _, test := range []struct{ scheme, host, address, port string }{
		{"http", "a.example", "a.example", "80"},
		{"HTTPS", "a.example:", "a.example", "443"},
		{"https", "a.example:80", "a.example", "80"},
		{"file", "a.example", "a.example", ""},
		{"https", "[::1]", "::1", "443"},
		{"http", "[fe80::1%lo]:8080", "fe80::1%lo", "8080"},
		{"http", "a.example:0000080", "a.example", "80"},
		{"http", "a.example:0", "a.example", ""},
		{"http", "a.example:65535", "a.example", "65535"},
		{"http", "a.example:65536", "a.example", ""},
		{"http", "a.example:100000", "a.example", ""},
		{"http", ":8080", "", "8080"},
		{"http", "", "", ""},
		{"http", "user:secret@a.example", "", ""},
		{"http", "a.example/secret", "", ""},
		{"http", "a.example?secret", "", ""},
		{"http", "a.example#secret", "", ""},
	} {
		address, port := Server(&url.URL{Scheme: test.scheme, Host: test.host})
		assert.Equal(t, []string{test.address, test.port}, []string{address, port}, "%s://%s", test.scheme, test.host)
	}
}
