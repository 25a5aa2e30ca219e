// The page links this script only if the runtime was published. From a file, modules cannot load.
if (location.protocol.startsWith("http")) {
  import("./main.js").catch(() => {
    const alert = document.querySelector(".pg-alert");
    if (alert) alert.textContent = "The playground's scripts could not load. Reload to try again.";
  });
}
