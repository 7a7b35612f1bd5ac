package exchange

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"io"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func frame(flags byte, payload []byte) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{flags}, uint32(len(payload))), payload...)
}

func gzipped(payload []byte) []byte {
	var buffer bytes.Buffer
	w := gzip.NewWriter(&buffer)
	_, _ = w.Write(payload) // A buffer cannot fail.
	_ = w.Close()
	return buffer.Bytes()
}

func TestTheLastFrameIsReadIfItCanBe(t *testing.T) {
	trailers, longest := []byte("grpc-status: 13\r\n"), make([]byte, maxLastFrameBytes)
	var readers sync.Pool
	for name, c := range map[string]struct{ last, want []byte }{
		"plain":             {frame(frameTrailers, trailers), trailers},
		"gzip":              {frame(frameEndOfStream|frameCompressed, gzipped(trailers)), trailers},
		"longest":           {frame(frameTrailers, longest), longest},
		"other compression": {frame(frameTrailers|frameCompressed, trailers), nil},
		"broken gzip":       {frame(frameTrailers|frameCompressed, gzipped(trailers)[:20]), nil},
		"too long":          {frame(frameTrailers, append(longest, 0)), nil},
		"inflates too far":  {frame(frameTrailers|frameCompressed, gzipped(bytes.Repeat(longest, 100))), nil},
	} {
		var s frameScanner
		scan(&s, slices.Concat(frame(0, []byte("first")), c.last))
		require.True(t, s.ended, name)
		got, ok := s.lastPayload(&readers)
		if assert.Equal(t, c.want != nil, ok, name); ok {
			assert.Equal(t, c.want, got, name)
		}
		assert.LessOrEqual(t, len(s.last), maxLastFrameBytes, name)
	}
}

// splitFrames is the plain way to read a whole body. last is nil unless a whole
// frame ends the stream.
func splitFrames(body []byte) (messages int, last []byte) {
	for len(body) >= framePrefixBytes {
		end := framePrefixBytes + uint64(binary.BigEndian.Uint32(body[1:]))
		if end > uint64(len(body)) {
			break
		}
		if body[0]&(frameEndOfStream|frameTrailers) != 0 {
			return messages, body[framePrefixBytes:end]
		}
		messages, body = messages+1, body[end:]
	}
	return messages, nil
}

func FuzzFramesHoweverTheBodyIsCut(f *testing.F) {
	message := frame(0, []byte("first"))
	for _, size := range []uint8{0, 1, 4, 6, 255} {
		f.Add(message, size)
		f.Add(slices.Concat(message, []byte{0}), size)
		f.Add(slices.Concat(message, frame(0, nil), frame(frameCompressed, make([]byte, 300))), size)
		f.Add(slices.Concat(message, frame(frameTrailers, []byte("grpc-status: 0")), message), size)
		f.Add(frame(frameEndOfStream|frameCompressed, gzipped([]byte("{}"))), size)
		f.Add(frame(frameTrailers, []byte("cut short"))[:10], size)
		f.Add([]byte{0, 255, 255, 255, 255, 1}, size)
	}
	var readers sync.Pool
	f.Fuzz(func(t *testing.T, body []byte, size uint8) {
		var s frameScanner
		requestBody := countedBody{ReadCloser: io.NopCloser(bytes.NewReader(body))}
		for piece := range slices.Chunk(body, int(size)+1) {
			scan(&s, string(piece))
			_, err := requestBody.Read(make([]byte, len(piece)))
			require.NoError(t, err)
		}
		messages, last := splitFrames(body)
		require.Equal(t, min(messages, minStreamMessages), s.messages)
		require.Equal(t, last != nil, s.ended)
		require.LessOrEqual(t, len(s.last), maxLastFrameBytes)
		hasSecond := len(body) > framePrefixBytes && uint64(len(body)) > framePrefixBytes+uint64(binary.BigEndian.Uint32(body[1:]))
		require.Equal(t, hasSecond, requestBody.hasSecondMessage())
		if !s.ended {
			return
		}
		if got, ok := s.lastPayload(&readers); ok {
			require.Equal(t, string(plainly(t, s.prefix[0], last)), string(got))
		}
	})
}

// plainly decodes a payload with a new gzip reader, for comparison with a
// pooled one.
func plainly(t *testing.T, flags byte, payload []byte) []byte {
	if flags&frameCompressed == 0 {
		return payload
	}
	r, err := gzip.NewReader(bytes.NewReader(payload))
	require.NoError(t, err)
	payload, err = io.ReadAll(r)
	require.NoError(t, err)
	return payload
}
