// By the second click of a double click, the next row's button may have moved under the pointer.
if (!window.rotwinGuards) {
  window.rotwinGuards = true;
  const actions = "[data-testid=stButton], [data-testid=stFormSubmitButton]";
  window.addEventListener("click", (event) => {
    if (event.detail > 1 && event.target.closest(actions)) event.stopPropagation();
  }, true);
  window.addEventListener("beforeunload", (event) => {
    if (document.querySelector(".rt-notice.unsaved")) event.preventDefault();
  });
}
