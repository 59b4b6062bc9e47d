package httpapi

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"seisd/daemon/internal/dashboard"
)

const loginPath = "/login"

// guard applies what holds for every route.
func (s *Server) guard(next http.Handler) http.Handler {
	crossOrigin := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		if host := (&url.URL{Host: r.Host}).Hostname(); !s.KnowsHost(host) {
			writeProblem(w, http.StatusForbidden, fmt.Sprintf("the daemon does not go by the name %q; its operator can add that to --hosts", host))
			return
		}
		granted := s.rightsOf(r)
		if granted == noRights {
			w.Header().Set("WWW-Authenticate", "Bearer")
			if r.URL.Path == "/" || r.URL.Path == loginPath {
				dashboard.ServeLogin(w, false)
			} else {
				writeProblem(w, http.StatusUnauthorized, "send the daemon's token as Authorization: Bearer TOKEN")
			}
			return
		}
		if granted == mayRead && !onlyReads(r) {
			writeProblem(w, http.StatusForbidden, "this token may only read")
			return
		}
		if err := crossOrigin.Check(r); err != nil {
			writeProblem(w, http.StatusForbidden, err.Error())
			return
		}
		for name, values := range r.URL.Query() {
			if len(values) > 1 && !strings.HasPrefix(r.URL.Path, "/fdsnws/") { // which refuses it in its own form
				writeProblem(w, http.StatusUnprocessableEntity, name+": is given twice; separate the values of a list by commas")
				return
			}
		}
		next.ServeHTTP(w, r)
	})
}

type rights int

const (
	noRights rights = iota
	mayRead
	mayWrite
)

// onlyReads counts the FDSN services' POST, which is a long query.
func onlyReads(r *http.Request) bool {
	return r.Method == http.MethodGet || r.Method == http.MethodHead || r.Method == http.MethodPost && strings.HasPrefix(r.URL.Path, "/fdsnws/")
}

func (s *Server) rightsOf(r *http.Request) rights {
	if path := r.URL.Path; s.Token == "" || path == "/healthz" || path == "/readyz" || path == loginPath && r.Method == http.MethodPost {
		return mayWrite
	}
	if scheme, given, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return s.rightsBy(func(token string) bool { return sameSecret(given, token) })
	}
	return s.rightsBy(func(token string) bool {
		wanted := s.loginCookie(token)
		given, err := r.Cookie(wanted.Name)
		return err == nil && sameSecret(given.Value, wanted.Value)
	})
}

func (s *Server) rightsBy(holds func(token string) bool) rights {
	switch {
	case holds(s.Token):
		return mayWrite
	case s.ReadToken != "" && holds(s.ReadToken):
		return mayRead
	}
	return noRights
}

// sameSecret takes the same time however much of it is right.
func sameSecret(given, secret string) bool {
	a, b := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(secret))
	return hmac.Equal(a[:], b[:])
}

// loginCookie lets a browser in until it closes or the token changes. It does
// not give the token away, which also opens NATS. Its name depends on the token
// too, since daemons on two ports of one host share their cookies.
func (s *Server) loginCookie(token string) *http.Cookie {
	digest := func(key, purpose string) string {
		mac := hmac.New(sha256.New, []byte(key))
		mac.Write([]byte(purpose))
		return hex.EncodeToString(mac.Sum(nil))
	}
	return &http.Cookie{Name: "seisd-" + digest(s.Token, "name")[:8], Value: digest(token, "seisd dashboard"), HttpOnly: true, SameSite: http.SameSiteStrictMode}
}

func (s *Server) logIn(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, 1<<16)
	given := r.PostFormValue("token")
	if s.Token != "" && s.rightsBy(func(token string) bool { return sameSecret(given, token) }) == noRights {
		dashboard.ServeLogin(w, true)
		return
	}
	cookie := s.loginCookie(given)
	cookie.Secure = r.TLS != nil
	http.SetCookie(w, cookie)
	w.Header().Set("Location", "./") // relative, as a proxy may serve the daemon below a path
	w.WriteHeader(http.StatusSeeOther)
}
