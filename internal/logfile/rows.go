package logfile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// columns says where a log has its times and latencies, and what their names and
// the tool that wrote them tell about them. The flags override it.
type columns struct {
	// tool is empty if it is not known.
	tool          string
	time, latency string
	timeIs        Moment
	// latencyUnit is zero if it is not known.
	latencyUnit time.Duration
	// durations says how the tool writes a latency whose unit is not known.
	durations durationStyle
	// usualMark is the decimal mark if no number shows one. It is zero where that would be a guess.
	usualMark byte
}

// row has the two values that matter, from a row of a table or from a JSON line.
type row struct {
	line        int
	at, latency string
	// isTransaction marks the row of a Transaction Controller of JMeter.
	isTransaction bool
}

// ambiguity is the error for a value that the rest of its column may yet explain.
type ambiguity struct{ error }

// maxDeferred bounds the rows that wait for their ambiguity to be explained.
const maxDeferred = 100_000

// rowReader turns rows into requests.
type rowReader struct {
	times     timeColumn
	latencies latencyColumn
	log       Log
	// deferred has the rows that were ambiguous, by their place in the log.
	deferred []deferredRow
	// transactions has the places of JMeter's transactions in the log.
	transactions []int
	// isDated says that the times are dates or Unix times, among which a 0 stands for
	// no time. Until that is known, zeros counts the rows that have one.
	isDated bool
	zeros   int
}

type deferredRow struct {
	row
	index int
}

func newRowReader(c columns, format Format) *rowReader {
	return &rowReader{
		times: newTimeColumn(c, format), latencies: newLatencyColumn(c, format),
		log: Log{Tool: c.tool, TimeColumn: c.time, LatencyColumn: c.latency, TimeIs: cmp.Or(format.TimeIs, c.timeIs)},
	}
}

func (r *rowReader) add(cells row) error {
	isZero := startsAsNumber(cells.at) && strings.Trim(cells.at, "0.,") == ""
	if isZero && r.isDated {
		cells.at = ""
	}
	if isMissing(cells.at) || isMissing(cells.latency) {
		// A time that makes no sense shows that the line is no row at all.
		if !isMissing(cells.at) && !isZero {
			if _, err := r.times.parse(cells.at); err != nil && !isAmbiguity(err) {
				return lineError{cells.line, err}
			}
		}
		r.log.Skipped++
		return nil
	}
	request, err := r.parse(cells)
	if isZero {
		r.zeros++
	} else if r.isDated && r.zeros > 0 && r.zeros == len(r.log.Requests) { // This is the first row with a time.
		r.log.Skipped += r.zeros
		r.log.Requests, r.deferred, r.transactions, r.zeros, r.times.assumedSeconds = nil, nil, nil, 0, false
	}
	if cells.isTransaction {
		r.transactions = append(r.transactions, len(r.log.Requests))
	}
	if isAmbiguity(err) {
		r.deferred = append(r.deferred, deferredRow{cells, len(r.log.Requests)})
	} else if err != nil {
		return lineError{cells.line, err}
	}
	r.log.Requests = append(r.log.Requests, request)
	if len(r.deferred) == maxDeferred {
		return r.settle()
	}
	return nil
}

func (r *rowReader) parse(cells row) (Request, error) {
	at, timeErr := r.times.parse(cells.at)
	r.isDated = r.isDated || at >= earliest
	latency, latencyErr := r.latencies.parse(cells.latency)
	// An error that is final comes before one that later rows may explain.
	if isAmbiguity(timeErr) && latencyErr != nil {
		return Request{}, latencyErr
	}
	if err := cmp.Or(timeErr, latencyErr); err != nil {
		return Request{}, err
	}
	if r.log.TimeIs == Start {
		if at += latency; at > longest {
			return Request{}, fmt.Errorf("a request that starts at %s and takes %s would end after the year 2096; check -time-unit and -latency-unit",
				Quote(cells.at), Quote(cells.latency))
		}
	}
	return Request{at, latency}, nil
}

// settle reads the deferred rows again, with all that their columns have shown.
func (r *rowReader) settle() error {
	r.times.numbers.settle()
	r.latencies.settle()
	for _, d := range r.deferred {
		var err error
		if r.log.Requests[d.index], err = r.parse(d.row); err != nil {
			return lineError{d.line, err}
		}
	}
	r.deferred = nil
	return nil
}

// finish returns the log, after the last row.
func (r *rowReader) finish() (Log, error) {
	if err := r.settle(); err != nil {
		return Log{}, err
	}
	if len(r.log.Requests) == 0 {
		return Log{}, fmt.Errorf("no line has both a time in %s and a latency in %s", Quote(r.log.TimeColumn), Quote(r.log.LatencyColumn))
	}
	r.log.LatencyUnit, r.log.AssumedSeconds = r.latencies.unit, r.times.assumedSeconds
	r.log.AssumedNanoseconds = r.latencies.learntUnit && r.latencies.unit == time.Nanosecond
	if r.log.Skipped > 0 {
		r.log.Remarks = append(r.log.Remarks, fmt.Sprintf("Skipped %s without a time or without a latency.", Count(r.log.Skipped, "request")))
	}
	r.settleTransactions()
	return r.log, r.times.checkNotDays()
}

// transactionMessage begins the responseMessage of a Transaction Controller's row.
const transactionMessage = "Number of samples in transaction"

// settleTransactions leaves out JMeter's transactions, whose requests have rows of
// their own. With "Generate parent sample" they may have none, and the file is
// taken to be of that kind if it has fewer other rows than transactions.
func (r *rowReader) settleTransactions() {
	if len(r.transactions) == 0 {
		return
	}
	rows, others := Count(len(r.transactions), "row"), len(r.log.Requests)-len(r.transactions)
	remark := fmt.Sprintf("Left out %s of Transaction Controllers, which add up the times of several requests. "+
		"To score only those, pick them with awk 'NR == 1 || /%s/' FILE.", rows, transactionMessage)
	switch {
	case others == 0:
		remark = "Every row is a Transaction Controller's, so each latency is that of a whole transaction."
	case others < len(r.transactions):
		remark = fmt.Sprintf("Check the rows: %s of Transaction Controllers and %s of single requests were all taken for requests. "+
			"To leave out the transactions, use grep -v '%s' FILE.", rows, Count(others, "row"), transactionMessage)
	default:
		kept := r.log.Requests[:0]
		for i, request := range r.log.Requests {
			if _, isTransaction := slices.BinarySearch(r.transactions, i); !isTransaction {
				kept = append(kept, request)
			}
		}
		r.log.Requests = kept
	}
	r.log.Remarks = append(r.log.Remarks, remark)
}

func isAmbiguity(err error) bool {
	return err != nil && !errors.Is(err, errNoNumber) && errors.As(err, new(ambiguity))
}

// noValue has the ways in which programs and spreadsheets say that there is none.
var noValue = regexp.MustCompile(`^(?i:-|#?n/?a|nan|null|none|#[a-z/0]+[!?])$`)

func isMissing(cell string) bool {
	return cell == "" || !isDigit(cell[0]) && noValue.MatchString(cell)
}
