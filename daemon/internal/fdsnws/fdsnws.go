// Package fdsnws serves the store as the FDSN web services dataselect 1.1,
// station 1.1 and event 1.2. Each service lists its parameters once, for
// checking requests and for its WADL.
package fdsnws

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"seisd/internal/store"
)

const (
	textType = "text/plain; charset=utf-8"
	xmlType  = "application/xml"
)

// A Server holds what the services need.
type Server struct {
	Store *store.Store
	Band  store.Band // of the arrivals that come with events
	Log   *slog.Logger
}

type service struct {
	name, version string
	params        []param
	takesBulk     bool
	mediaTypes    []string
	// answer writes nothing if it returns an error.
	answer func(*Server, http.ResponseWriter, *request) error
}

// errNoData is a service's answer if nothing matches.
var errNoData = errors.New("nothing stored matches")

// A refusal is an error that the client can mend.
type refusal struct {
	status int
	detail string
}

func (r refusal) Error() string { return r.detail }

func badRequest(format string, args ...any) error {
	return refusal{http.StatusBadRequest, fmt.Sprintf(format, args...)}
}

// AddRoutes adds the routes below /fdsnws.
func (s *Server) AddRoutes(router chi.Router) {
	for _, svc := range []service{dataselectService(), stationService(), eventService()} {
		base := svc.path()
		router.Get(base+"query", s.query(svc))
		if svc.takesBulk {
			router.Post(base+"query", s.query(svc))
		}
		router.Get(base+"version", fixed(textType, svc.version))
		router.Get(base+"application.wadl", func(w http.ResponseWriter, r *http.Request) { send(w, xmlType, svc.wadl(origin(r))) })
		router.Get(base, fixed(textType, svc.usage()))
		router.Get(strings.TrimSuffix(base, "/"), fixed(textType, svc.usage()))
	}
	router.Get("/fdsnws/event/1/catalogs", fixed(xmlType, "<Catalogs><Catalog>"+catalogName+"</Catalog></Catalogs>\n"))
	router.Get("/fdsnws/event/1/contributors", fixed(xmlType, "<Contributors><Contributor>"+catalogName+"</Contributor></Contributors>\n"))
}

func (svc service) path() string { return "/fdsnws/" + svc.name + "/1/" }

func origin(r *http.Request) string {
	if r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https" {
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

func send(w http.ResponseWriter, mediaType string, body []byte) {
	w.Header().Set("Content-Type", mediaType)
	_, _ = w.Write(body) // the client may have gone
}

func fixed(mediaType, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { send(w, mediaType, []byte(body)) }
}

func (s *Server) query(svc service) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		q, err := svc.read(w, r)
		if err == nil {
			err = svc.answer(s, w, q)
		}
		refused, isRefusal := errors.AsType[refusal](err)
		switch {
		case err == nil:
		case errors.Is(err, errNoData) && q.text("nodata") == "204":
			w.WriteHeader(http.StatusNoContent)
		case errors.Is(err, errNoData):
			svc.fail(w, r, http.StatusNotFound, err)
		case isRefusal:
			svc.fail(w, r, refused.status, err)
		default:
			if r.Context().Err() == nil {
				s.Log.Error("request failed", "route", r.URL.Path, "error", err)
			}
			svc.fail(w, r, http.StatusInternalServerError, err)
		}
	}
}

// fail writes an error in the layout that the specification prescribes.
func (svc service) fail(w http.ResponseWriter, r *http.Request, status int, cause error) {
	w.Header().Set("Content-Type", textType)
	w.WriteHeader(status)
	fmt.Fprintf(w, "Error %d: %s\n\n%v\n\nUsage details are available from %s\n\nRequest:\n%.2000s\n\nRequest Submitted:\n%s\n\nService version:\n%s\n",
		status, http.StatusText(status), cause, origin(r)+svc.path(), origin(r)+r.URL.RequestURI(), time.Now().UTC().Format(time.RFC3339), svc.version)
}
