package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type outcome struct {
	status         int
	stdout, stderr string
}

func qewa(stdin string, args ...string) outcome {
	var stdout, stderr strings.Builder
	status := run(args, console{strings.NewReader(stdin), &stdout, &stderr})
	return outcome{status, stdout.String(), stderr.String()}
}

// succeed returns what the command printed.
func succeed(t *testing.T, stdin string, args ...string) string {
	t.Helper()
	got := qewa(stdin, args...)
	require.Zero(t, got.status, "qewa %v: %s", args, got.stderr)
	return got.stdout
}

// requests returns 600 rows, whose median is 16 ms.
func requests(header, row string) string {
	text := header
	for i := range 600 {
		text += fmt.Sprintf(row, 1.7e9+float64(i)/10, 10+i*7%13)
	}
	return text
}

var cleanLog = requests("t,ms\n", "%.1f,%d\n")

func TestHelp(t *testing.T) {
	for _, c := range commands {
		assert.Contains(t, succeed(t, "", "--help"), "qewa "+c.name)
		assert.Contains(t, succeed(t, "", "help", c.name), "Usage: qewa "+c.name)
		assert.Equal(t, succeed(t, "", "help", c.name), succeed(t, "", c.name, "-h"))
	}
	assert.Contains(t, succeed(t, "", "help", "rules"), "\n  -limit duration\n")
	assert.Equal(t, outcome{2, "", overview}, qewa(""))
}

func TestEveryExampleInTheHelpWorks(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"requests.csv": cleanLog,
		"access.log":   cleanLog,
		"app.log":      requests("", `{"time":%.1f,"msg":"served","http":{"elapsed":%d}}`+"\n"),
	} {
		require.NoError(t, os.WriteFile(name, []byte(text), 0o600))
	}
	example := regexp.MustCompile(`(?m)^ +(?:.* \| )?qewa ([^>\n]*)`)
	for _, c := range commands {
		examples := example.FindAllStringSubmatch(c.help, -1)
		assert.NotEmpty(t, examples, c.name)
		for _, match := range examples {
			assert.NotEmpty(t, succeed(t, cleanLog, strings.Fields(strings.ReplaceAll(match[1], " /var", " var"))...))
		}
	}
}

func TestAMistakeIsExplainedAndPrintsNothingElse(t *testing.T) {
	t.Chdir(t.TempDir())
	for args, want := range map[string]outcome{
		"scores":                               {2, "", `there is no command "scores"`},
		"help me":                              {2, "", `there is no command "me"`},
		"rules -indoor":                        {2, "", "flag provided but not defined: -indoor\nRun \"qewa help rules\""},
		"rules out.yml":                        {2, "", "save the rules with > FILE"},
		"rules -limit 0":                       {2, "", "-limit is 0s"},
		"rules -metric=":                       {2, "", "-metric is missing"},
		"rules -record a:b":                    {2, "", "-metric is missing"},
		"rules -without routs":                 {2, "", `-without has "routs", want any of alerts, routes, hosts, grpc`},
		"rules -without grpc -metric a":        {2, "", "does not go with -metric"},
		"rules -label a=b":                     {2, "", "needs -prometheusrule"},
		"rules -prometheusrule -label a":       {2, "", "want a Kubernetes label"},
		`rules -prometheusrule -label a=b",c:`: {2, "", "want a Kubernetes label"},
		"dashboards a b":                       {2, "", "give one folder"},
		"score a b":                            {2, "", "give one file"},
		"score a.csv -plot a.csv":              {2, "", "ends in .svg"},
		"score absent.csv":                     {1, "", "qewa score: open absent.csv:"},
		"score":                                {1, "", "qewa score: standard input: the file is empty"},
	} {
		got := qewa("", strings.Fields(args)...)
		assert.Equal(t, want.status, got.status, args)
		assert.Empty(t, got.stdout, args)
		assert.Contains(t, got.stderr, want.stderr, args)
	}
	written, err := os.ReadDir(".")
	require.NoError(t, err)
	assert.Empty(t, written)
}

func TestScoreReadsAFileInTheUsersFolderOrAPipe(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("mine.csv", []byte(cleanLog), 0o600))
	report := succeed(t, "", "score", "mine.csv")
	assert.Contains(t, report, "600 requests in 59.9 seconds. Over all of them, p50 is 16.0 ms")
	assert.Equal(t, report, succeed(t, cleanLog, "score"))
	assert.Equal(t, report, succeed(t, cleanLog, "score", "-", "-plot", "mine.svg"))
	assert.FileExists(t, "mine.svg")
}

func TestScoreDoesNotWaitAtATerminal(t *testing.T) {
	device, err := os.Open(os.DevNull) // a character device, as a terminal is
	require.NoError(t, err)
	defer func() { assert.NoError(t, device.Close()) }()
	var output strings.Builder
	assert.Equal(t, 2, run([]string{"score"}, console{device, &output, &output}))
	assert.Contains(t, output.String(), "give a file to score")
}

func TestDashboardsReplaceOnlyThemselves(t *testing.T) {
	t.Chdir(t.TempDir())
	http, metric := filepath.Join(defaultFolder, "http.json"), filepath.Join(defaultFolder, "metric.json")
	assert.Equal(t, "wrote "+http+"\nwrote "+metric+"\n", succeed(t, "", "dashboards"))
	assert.Equal(t, "qewa-metric", uid([]byte(read(t, metric))))

	const older, own = `{"uid": "qewa-http"}`, `{"uid": "mine"}`
	require.NoError(t, os.WriteFile(http, []byte(older), 0o600))
	succeed(t, "", "dashboards", defaultFolder)
	assert.Equal(t, string(httpDashboard), read(t, http))

	require.NoError(t, os.WriteFile(http, []byte(older), 0o600))
	require.NoError(t, os.WriteFile(metric, []byte(own), 0o600))
	refused := qewa("", "dashboards")
	assert.Equal(t, 1, refused.status)
	assert.Contains(t, refused.stderr, "metric.json exists and is not qewa's dashboard")
	assert.Equal(t, []string{older, own}, []string{read(t, http), read(t, metric)})
}

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(content)
}
