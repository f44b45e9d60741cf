# From the top of the repository:
#   docker build -f cmd/yangbridge/packaging/Dockerfile -t yangbridge .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -o /yangbridge ./cmd/yangbridge && mkdir /cache

FROM scratch
COPY --from=build /yangbridge /yangbridge
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build --chown=65532:65532 /cache /var/cache/yangbridge
USER 65532:65532
ENV XDG_CACHE_HOME=/var/cache
VOLUME /var/cache/yangbridge
EXPOSE 57400 9804 10003/udp 4334 4335
ENTRYPOINT ["/yangbridge"]
CMD ["serve", "--config", "/etc/yangbridge/yangbridge.yaml"]
