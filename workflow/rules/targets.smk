STARTED = time.time()

if not PLANNED and (RESULTS / "report.html").exists():
    print(f"Results: {RESULTS.resolve() / 'report.html'}", file=sys.stderr)


for built_in in BUILT_IN:

    rule:
        name:
            built_in
        input:
            everything,


onstart:
    global LOCK
    with launching.refusals():
        LOCK = launching.lock_folder()
    PLAN.prepare()
    for outdated in set(WORK.glob("stamps/*")) - set(STAMPS):
        outdated.unlink()


onsuccess:
    print(f"\nThe results are in {RESULTS.resolve()}. Start with report.html.", file=sys.stderr)


onerror:
    print(*launching.failure_notes(LOGS, STARTED), sep="\n", file=sys.stderr)
